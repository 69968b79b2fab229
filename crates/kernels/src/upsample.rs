//! Nearest-neighbour upsampling of volumes, forward and backward. Slices run in parallel.

use rayon::prelude::*;

/// Each voxel of slices that are `[height, width]` becomes a block of `factors`.
#[derive(Debug, Clone, Copy)]
pub struct Upsampling {
    pub slice: [usize; 2],
    pub factors: [usize; 3],
}

impl Upsampling {
    /// The voxels in a slice, and in what it becomes.
    fn lengths(self) -> [usize; 2] {
        let small = self.slice[0] * self.slice[1];
        [small, small * self.factors.iter().product::<usize>()]
    }

    pub fn forward(self, input: &[f32]) -> Vec<f32> {
        let ([small, large], [_, width], [_, down, across]) =
            (self.lengths(), self.slice, self.factors);
        let mut output = vec![0.0; input.len() / small * large];
        output.par_chunks_mut(large).zip(input.par_chunks(small)).for_each(|(output, input)| {
            let (first, others) = output.split_at_mut(small * down * across);
            for (rows, row) in first.chunks_mut(width * down * across).zip(input.chunks(width)) {
                let (wide, others) = rows.split_at_mut(width * across);
                for offset in 0..across {
                    wide.chunks_mut(across).zip(row).for_each(|(run, &value)| run[offset] = value);
                }
                others.chunks_mut(wide.len()).for_each(|other| other.copy_from_slice(wide));
            }
            others.chunks_mut(first.len()).for_each(|other| other.copy_from_slice(first));
        });
        output
    }

    /// The sum of `upstream` over each block.
    pub fn backward(self, upstream: &[f32]) -> Vec<f32> {
        let ([small, large], [height, width], [_, down, across]) =
            (self.lengths(), self.slice, self.factors);
        let mut sums = vec![0.0; upstream.len() / large * small];
        sums.par_chunks_mut(small).zip(upstream.par_chunks(large)).for_each(|(sums, upstream)| {
            for (number, wide) in upstream.chunks(width * across).enumerate() {
                let sums = &mut sums[number / down % height * width..][..width];
                for offset in 0..across {
                    sums.iter_mut()
                        .zip(wide.chunks(across))
                        .for_each(|(sum, run)| *sum += run[offset]);
                }
            }
        });
        sums
    }
}
