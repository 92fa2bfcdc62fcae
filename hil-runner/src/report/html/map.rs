//! The screens of an exploration, as a tree of the shortest ways to them.

use std::collections::VecDeque;

use maud::{Markup, html};

use super::picture::picture;
use crate::assess::map::Map;

pub(super) fn render(map: &Map) -> Markup {
    let parents = parents(map);
    let roots = (0..map.screens.len()).filter(|&number| parents[number].is_none());
    html! {
        div.map {
            h2 { "The " (map.screens.len()) " screens that were reached" }
            p.aside {
                "Pictures that differ only in their numbers are one screen. Each hangs from the screen that leads to it "
                "in the fewest moves, and lists its other ways out."
            }
            ul { @for root in roots { li { (branch(map, &parents, root)) } } }
        }
    }
}

/// For each screen, the one before it on a shortest way from the first.
fn parents(map: &Map) -> Vec<Option<usize>> {
    let mut parents = vec![None; map.screens.len()];
    let mut is_seen = vec![false; map.screens.len()];
    while let Some(root) = is_seen.iter().position(|is_seen| !is_seen) {
        is_seen[root] = true;
        let mut queue = VecDeque::from([root]);
        while let Some(from) = queue.pop_front() {
            for &to in map.screens[from].ways_out.keys() {
                if !std::mem::replace(&mut is_seen[to], true) {
                    parents[to] = Some(from);
                    queue.push_back(to);
                }
            }
        }
    }
    parents
}

fn branch(map: &Map, parents: &[Option<usize>], number: usize) -> Markup {
    let screen = &map.screens[number];
    let (children, others): (Vec<_>, Vec<_>) = screen
        .ways_out
        .iter()
        .partition(|&(&to, _)| parents[to] == Some(number));
    html! {
        div.screen id={ "screen-" (number + 1) } {
            b { (number + 1) }
            @if let Some(lights) = screen.picture { (picture(&map.panel, lights)) } @else { "no picture" }
            div {
                @for signal in &screen.signals { span.output { (signal) } " " }
                @if !others.is_empty() {
                    details {
                        summary { "Other ways out: " (others.len()) }
                        @for (to, step) in others { div { code { (step) } " leads to " a href={ "#screen-" (to + 1) } { (to + 1) } } }
                    }
                }
            }
        }
        @if !children.is_empty() {
            ul { @for (&to, step) in children { li { code { (step) } (branch(map, parents, to)) } } }
        }
    }
}
