//! Renders results for the terminal, JSON, JUnit, GitHub and HTML. It decides nothing.

pub(crate) mod capture;
pub(crate) mod chips;
pub(crate) mod findings;
pub(crate) mod github;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod junit;
mod last_moments;
pub(crate) mod panel_file;
pub(crate) mod pictures;
pub(crate) mod reading;
pub(crate) mod rust;
pub(crate) mod terminal;
pub(crate) mod watch;
