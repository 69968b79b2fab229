//! What a layer has measured besides its weights, under the names that model files give it.

use burn::module::Param;
use burn::tensor::Tensor;

use super::Layer;
use crate::hebbian::{AnyRule, Block};

/// Parameters with their names.
#[derive(Default)]
pub(crate) struct State<'a> {
    pub(crate) vectors: Vec<(String, &'a mut Param<Tensor<1>>)>,
    pub(crate) matrices: Vec<(String, &'a mut Param<Tensor<2>>)>,
}

/// The start of the names of a rule's tensors: `layer`, or `block.N` in a stack.
pub(crate) fn prefix(block: Option<usize>) -> String {
    block.map_or("layer".into(), |block| format!("block.{block}"))
}

impl<'a> State<'a> {
    pub(crate) fn of(layer: &'a mut Layer) -> Self {
        let mut state = Self::default();
        match layer {
            Layer::Dense(rule) => state.add_rule(&prefix(None), rule),
            Layer::Stack(stack) => {
                for (index, block) in stack.blocks.iter_mut().enumerate() {
                    state.add_block(&prefix(Some(index)), block);
                }
            }
        }
        state
    }

    /// Takes over each parameter that `other` has too.
    pub(super) fn adopt(self, other: State<'_>) {
        fn adopt<T: Clone>(ours: Vec<(String, &mut T)>, theirs: &[(String, &mut T)]) {
            for (name, param) in ours {
                let same = theirs.iter().find(|(other, _)| *other == name);
                same.into_iter().for_each(|(_, other)| *param = (*other).clone());
            }
        }
        adopt(self.vectors, &other.vectors);
        adopt(self.matrices, &other.matrices);
    }

    fn add_rule(&mut self, prefix: &str, rule: &'a mut AnyRule) {
        if let AnyRule::Bcm(bcm) = rule {
            self.vectors.push((format!("{prefix}.moving_threshold"), &mut bcm.moving_threshold));
        }
    }

    fn add_block(&mut self, prefix: &str, Block { norm, conv, .. }: &'a mut Block<AnyRule>) {
        self.add_rule(prefix, &mut conv.rule);
        let mut vector = |name: &str, param| self.vectors.push((format!("{prefix}.{name}"), param));
        if let Some(norm) = norm {
            vector("norm.mean", &mut norm.mean);
            vector("norm.variance", &mut norm.variance);
            vector("norm.measured", &mut norm.measured);
        }
        if let Some(whitening) = &mut conv.whitening {
            vector("whitening.mean", &mut whitening.mean);
            vector("whitening.measured", &mut whitening.measured);
            self.matrices.push((format!("{prefix}.whitening.matrix"), &mut whitening.matrix));
        }
    }
}
