//! The distal segments and their synapses, indexed by the cell that each synapse listens to.

use super::TemporalMemoryConfig;

/// Permanences are 16-bit shares of this, so that sums are exact.
pub(super) const FULL: i32 = 50_000;

pub(super) fn fixed(share: f64) -> i32 {
    (share * f64::from(FULL)).round() as i32
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Synapse {
    pub(super) source: u32,
    /// Where it stands among the listeners of its source.
    place: u32,
    pub(super) permanence: u16,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Segment {
    pub(super) cell: u32,
    len: u8,
    /// Whether it has learned since the hand last passed it.
    pub(super) used: bool,
}

/// A segment's synapses on active cells: all of them in the low byte, the connected in the high.
pub(super) type Tally = u16;

#[derive(Debug, Clone)]
pub(super) struct Segments {
    pub(super) all: Vec<Segment>,
    /// Each segment has `1 << shift` slots.
    synapses: Vec<Synapse>,
    shift: u32,
    /// For each cell, the synapses on it: a slot times 2, plus 1 if it is connected.
    listeners: Vec<Vec<u32>>,
    owned: Vec<Vec<u32>>,
    connected: u16,
    /// Where the search for an unused segment goes on.
    pub(super) hand: usize,
}

impl Segments {
    pub(super) fn new(config: &TemporalMemoryConfig) -> Self {
        Self {
            all: Vec::new(),
            synapses: Vec::new(),
            shift: config.max_synapses_per_segment.next_power_of_two().ilog2(),
            listeners: vec![Vec::new(); config.cells()],
            owned: vec![Vec::new(); config.cells()],
            connected: fixed(config.connected).max(1) as u16,
            hand: 0,
        }
    }

    pub(super) fn synapses(&self, segment: u32) -> &[Synapse] {
        &self.synapses[(segment << self.shift) as usize..][..self.all[segment as usize].len.into()]
    }

    pub(super) fn count_on(&self, cell: u32) -> usize {
        self.owned[cell as usize].len()
    }

    pub(super) fn tally(&self, active_cells: &[u32], tallies: &mut Vec<Tally>) {
        tallies.clear();
        tallies.resize(self.all.len(), 0);
        for &cell in active_cells {
            for &listener in &self.listeners[cell as usize] {
                tallies[(listener >> 1 >> self.shift) as usize] += 1 | (listener as u16 & 1) << 8;
            }
        }
    }

    /// Adds an empty segment, with no regard to the caps.
    pub(super) fn push(&mut self, cell: u32) -> u32 {
        self.all.push(Segment { cell, len: 0, used: true });
        self.synapses.resize(self.all.len() << self.shift, Synapse::default());
        self.owned[cell as usize].push(self.all.len() as u32 - 1);
        self.all.len() as u32 - 1
    }

    /// An empty segment on `cell`, in place of an old one if a cap is reached.
    pub(super) fn create(&mut self, cell: u32, config: &TemporalMemoryConfig) -> u32 {
        let strength = |&segment: &u32| {
            (
                self.synapses(segment)
                    .iter()
                    .map(|synapse| u32::from(synapse.permanence))
                    .sum::<u32>(),
                segment,
            )
        };
        let segment = if self.count_on(cell) >= config.max_segments_per_cell {
            self.owned[cell as usize]
                .iter()
                .copied()
                .min_by_key(strength)
                .expect("the cap is at least 1")
        } else if self.all.len() < config.max_segments {
            return self.push(cell);
        } else {
            loop {
                self.hand = (self.hand + 1) % self.all.len();
                if !std::mem::take(&mut self.all[self.hand].used) {
                    break self.hand as u32;
                }
            }
        };
        (0..self.synapses(segment).len()).rev().for_each(|index| self.remove(segment, index));
        let former = std::mem::replace(
            &mut self.all[segment as usize],
            Segment { cell, len: 0, used: true },
        );
        self.owned[former.cell as usize].retain(|&other| other != segment);
        self.owned[cell as usize].push(segment);
        segment
    }

    /// Adds a synapse to a segment that has room.
    pub(super) fn connect(&mut self, segment: u32, source: u32, permanence: u16) {
        let (len, listeners) =
            (&mut self.all[segment as usize].len, &mut self.listeners[source as usize]);
        let slot = (segment << self.shift) + u32::from(*len);
        self.synapses[slot as usize] =
            Synapse { source, place: listeners.len() as u32, permanence };
        listeners.push(slot << 1 | u32::from(permanence >= self.connected));
        *len += 1;
    }

    /// Removes a synapse. The segment's last one takes its index.
    pub(super) fn remove(&mut self, segment: u32, index: usize) {
        let first = (segment << self.shift) as usize;
        let Synapse { source, place, .. } = self.synapses[first + index];
        let listeners = &mut self.listeners[source as usize];
        listeners.swap_remove(place as usize);
        if let Some(&moved) = listeners.get(place as usize) {
            self.synapses[(moved >> 1) as usize].place = place;
        }
        // Otherwise every cell would keep the most room that it ever needed.
        if listeners.capacity() > 4 * listeners.len() + 8 {
            listeners.shrink_to(2 * listeners.len());
        }
        let len = &mut self.all[segment as usize].len;
        *len -= 1;
        if index != usize::from(*len) {
            self.synapses[first + index] = self.synapses[first + usize::from(*len)];
            self.refresh(first + index);
        }
    }

    /// Adds `changes[1]` to the synapses on `active` cells, and `changes[0]` to the others.
    pub(super) fn adapt(&mut self, segment: u32, active: &[bool], changes: [i32; 2]) {
        for index in (0..self.synapses(segment).len()).rev() {
            let slot = (segment << self.shift) as usize + index;
            let synapse = &mut self.synapses[slot];
            let before = synapse.permanence;
            let after = (i32::from(before) + changes[usize::from(active[synapse.source as usize])])
                .clamp(0, FULL) as u16;
            synapse.permanence = after;
            if after == 0 {
                self.remove(segment, index);
            } else if (before >= self.connected) != (after >= self.connected) {
                self.refresh(slot);
            }
        }
    }

    /// Makes the listener of the synapse in `slot` agree with it.
    fn refresh(&mut self, slot: usize) {
        let Synapse { source, place, permanence } = self.synapses[slot];
        self.listeners[source as usize][place as usize] =
            (slot as u32) << 1 | u32::from(permanence >= self.connected);
    }
}
