//! What a case keeps for its page, beyond the text that the terminal gets.

use crate::bus::{Judgement, Options, Sample};

/// The samples that were judged, how, and with what result. The page finds the frames again.
#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub samples: Vec<Sample>,
    pub options: Options,
    pub judgement: Judgement,
}

/// A failure other than a broken rule, such as a snapshot's diff.
#[derive(Clone, Debug)]
pub(crate) struct Note {
    pub title: String,
    pub text: String,
}
