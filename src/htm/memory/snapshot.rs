//! The temporal memory as plain arrays, for model files.

use super::segments::FULL;
use super::{TemporalMemory, TemporalMemoryConfig};

#[derive(Debug, Default)]
pub(crate) struct MemorySnapshot {
    /// For each segment: its cell, its number of synapses, and 1 if it was used of late.
    pub(crate) segments: Vec<[u32; 3]>,
    /// Each segment's synapses in turn: the source, and the permanence in 50,000ths.
    pub(crate) synapses: Vec<[u32; 2]>,
    pub(crate) active: Vec<u32>,
    pub(crate) winners: Vec<u32>,
    pub(crate) steps: u64,
    pub(crate) hand: usize,
}

impl TemporalMemory {
    pub(crate) fn snapshot(&self) -> MemorySnapshot {
        let (active, winners) = (self.active.clone(), self.winners.clone());
        let mut snapshot = MemorySnapshot {
            active,
            winners,
            steps: self.steps,
            hand: self.segments.hand,
            ..Default::default()
        };
        for (index, segment) in (0..).zip(&self.segments.all) {
            let synapses = self.segments.synapses(index);
            snapshot.segments.push([segment.cell, synapses.len() as u32, segment.used.into()]);
            snapshot
                .synapses
                .extend(synapses.iter().map(|synapse| [synapse.source, synapse.permanence.into()]));
        }
        snapshot
    }

    /// `None` if the snapshot does not fit `config`, which is valid.
    pub(crate) fn restore(config: &TemporalMemoryConfig, snapshot: MemorySnapshot) -> Option<Self> {
        let MemorySnapshot { segments, synapses, active, winners, steps, hand } = snapshot;
        let is_cell = |&cell: &u32| (cell as usize) < config.cells();
        let are_cells =
            |cells: &[u32]| cells.is_sorted_by(|a, b| a < b) && cells.iter().all(is_cell);
        let fits = segments.len() <= config.max_segments
            && segments.iter().all(|[cell, len, _]| {
                is_cell(cell) && *len as usize <= config.max_synapses_per_segment
            })
            && segments.iter().map(|&[_, len, _]| len as usize).sum::<usize>() == synapses.len()
            && synapses.iter().all(|[source, permanence]| {
                is_cell(source) && (1..=FULL as u32).contains(permanence)
            })
            && are_cells(&active)
            && are_cells(&winners)
            && hand < config.max_segments
            && steps < 1 << 60;
        let (mut memory, mut synapses) = (fits.then(|| config.init())?, synapses.into_iter());
        for [cell, len, used] in segments {
            let segment = memory.segments.push(cell);
            memory.segments.all[segment as usize].used = used != 0;
            for [source, permanence] in synapses.by_ref().take(len as usize) {
                memory.segments.connect(segment, source, permanence as u16);
            }
        }
        (memory.steps, memory.segments.hand) = (steps, hand);
        memory.activate(active, winners);
        Some(memory)
    }
}
