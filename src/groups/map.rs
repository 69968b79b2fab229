//! A flat map of the units, on which linked ones pull together and all others push apart, as in UMAP
//! (McInnes, Healy and Melville, 2018).

use rand::RngExt;

use super::Clustering;
use crate::Result;
use crate::random::{Purpose, generator};

const EPOCHS: usize = 200;
/// The units that push one away for each that pulls it.
const PUSHES: usize = 4;

/// A unit on the [`map`](Clustering::map).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct MapPoint {
    /// Where it lies. Only nearness means anything.
    pub place: [f32; 2],
    /// Its group's number.
    pub group: usize,
    /// A row that it stands for.
    pub row: u64,
}

impl Clustering {
    /// The units, laid out flat. Each group starts in a place of its own, so the map shows the cut and is no test of it.
    pub fn map(&self) -> Result<Vec<MapPoint>> {
        let (groups, members) =
            (&self.numbered()?.groups, &self.memory.known()?.classes[0].units.members);
        let ((neighbours, graph), random) = (self.graph()?, &mut generator(0, Purpose::Weights));
        let mut points = Vec::from_iter(neighbours.order().iter().map(|&unit| {
            let (group, mut own) = (groups[unit], generator(groups[unit] as u64, Purpose::Probes));
            let place =
                [(); 2].map(|()| own.random_range(-10.0..10.0) + random.random_range(-1.0..1.0));
            MapPoint { place, group, row: members[unit].typical }
        }));
        for epoch in 0..EPOCHS {
            let rate = 1.0 - epoch as f32 / EPOCHS as f32;
            for (unit, links) in graph.links().iter().enumerate() {
                let strongest = links.iter().fold(0.0, |strongest, link| link.1.max(strongest));
                for &(linked, weight) in links {
                    if random.random::<f64>() * strongest > weight {
                        continue;
                    }
                    for push in 0..=PUSHES {
                        let other = if push == 0 {
                            linked as usize
                        } else {
                            random.random_range(0..points.len())
                        };
                        let apart =
                            [0, 1].map(|axis| points[unit].place[axis] - points[other].place[axis]);
                        let square = apart[0] * apart[0] + apart[1] * apart[1];
                        let force = 2.0 / (1.0 + square)
                            * if push == 0 { -1.0 } else { 1.0 / (0.01 + square) };
                        (0..2).for_each(|axis| {
                            points[unit].place[axis] +=
                                rate * (force * apart[axis]).clamp(-4.0, 4.0)
                        });
                    }
                }
            }
        }
        Ok(points)
    }
}
