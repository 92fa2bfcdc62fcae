//! A product's inputs, which the keyboard moves.

use crate::bus::Reading;
use crate::config::{Change, Product};

/// A voltage moves by this much for each keystroke.
const NOTCH_MICROVOLTS: u32 = 50_000;

pub(crate) struct Signals<'a> {
    pub product: &'a Product,
    /// The present state of each input.
    inputs: Vec<Change>,
    chosen: usize,
    /// What the bench has not been told yet.
    pub(super) moved: Vec<Change>,
}

impl<'a> Signals<'a> {
    pub fn new(product: &'a Product) -> Self {
        Self {
            product,
            inputs: Change::first_states(product),
            chosen: 0,
            moved: Vec::new(),
        }
    }

    /// Something other than the keyboard does this.
    pub(super) fn follow(&mut self, change: &Change) {
        if let &(Change::Switch { input, .. } | Change::Voltage { input, .. }) = change {
            self.inputs[input] = change.clone();
        }
    }

    /// Chooses the next input, or the one before.
    pub fn choose(&mut self, is_next: bool) {
        let count = self.inputs.len().max(1);
        self.chosen = (self.chosen + if is_next { 1 } else { count - 1 }) % count;
    }

    /// Raises or lowers the chosen input.
    pub fn nudge(&mut self, is_up: bool) {
        let supply = self.product.mcu.supply_microvolts();
        let Some(state) = self.inputs.get_mut(self.chosen) else {
            return;
        };
        let before = state.clone();
        match state {
            Change::Switch { is_closed, .. } => *is_closed = is_up,
            Change::Voltage { microvolts, .. } if is_up => {
                *microvolts = supply.min(*microvolts + NOTCH_MICROVOLTS)
            }
            Change::Voltage { microvolts, .. } => {
                *microvolts = microvolts.saturating_sub(NOTCH_MICROVOLTS)
            }
            Change::Registers { .. } => {}
        }
        self.moved.extend((*state != before).then(|| state.clone()));
    }

    /// Such as `▶lid = true` and `heater false`.
    pub(super) fn words(&self, readings: &[Reading]) -> Vec<String> {
        let inputs = self.inputs.iter().enumerate().map(|(place, state)| {
            let mark = if place == self.chosen { '▶' } else { ' ' };
            format!("{mark}{}", state.describe(self.product).replace('"', ""))
        });
        let outputs = self
            .product
            .outputs
            .iter()
            .zip(readings)
            .map(|(output, reading)| {
                let lamp = if reading.level == Some(false) {
                    '·'
                } else {
                    '●'
                };
                format!("{lamp} {} {reading}", output.name)
            });
        inputs.chain(outputs).collect()
    }
}
