//! The latest scenes of a step, for its footprint.

use std::collections::VecDeque;

use crate::config::Scene;

const LISTED: usize = 12;

#[derive(Default)]
pub(super) struct Listing {
    scenes: VecDeque<Scene>,
}

impl Listing {
    pub fn start(&mut self, scene: &Scene) {
        self.scenes.clear();
        if scene.picture.is_some() || !scene.signals.is_empty() {
            self.scenes.push_back(scene.clone());
        }
    }

    pub fn push(&mut self, scene: &Scene) {
        let is_like = |last: &Scene| {
            let mut signals = scene.signals.iter().zip(&last.signals);
            scene.picture == last.picture && signals.all(|(new, old)| new.continues(*old))
        };
        if self.scenes.back().is_some_and(is_like) {
            return;
        }
        self.scenes.push_back(scene.clone());
        if self.scenes.len() > LISTED {
            self.scenes.pop_front();
        }
    }

    pub fn scenes(&self) -> impl Iterator<Item = &Scene> {
        self.scenes.iter()
    }
}
