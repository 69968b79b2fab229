//! Some of what each rule of a layer is given, for measuring.

use burn::tensor::Tensor;

use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::spaced_rows;
use crate::backend::place::host_of;
use crate::hebbian::{Conv, LayerRef, LocalLayer, Maps, Rule, Shapes};

/// Images that go through a stack to give its patches.
const PROBED_IMAGES: usize = 50;

/// What `measure` makes of each rule, from the input on. It gets the rule's number, the rule on the
/// host, and `rows` or patches of them.
pub(super) fn each_rule<L: LocalLayer, T>(
    layer: &L,
    (rows, shapes): (&Tensor<2>, &Shapes),
    mut measure: impl FnMut(usize, &L::Rule, &Tensor<2>) -> Result<T>,
) -> Result<Vec<T>> {
    fn patches(conv: &Conv<impl Rule>, maps: &Maps) -> Tensor<2> {
        conv.patches_at(maps, &conv.probe_taps(maps))
    }
    let device = layer.form().weight().device();
    // On the host, no limit of the device changes what is examined.
    guarded(&device, || {
        let layer = layer.valid().to_device(&host_of(&device));
        let weight = layer.form().weight();
        let stack = match layer.form() {
            LayerRef::Dense(rule) => return Ok(vec![measure(0, rule, rows)?]),
            LayerRef::Conv(conv) => {
                let patches = patches(conv, &shapes.probe(rows, weight)?);
                return Ok(vec![measure(0, &conv.rule, &patches)?]);
            }
            LayerRef::Stack(stack) => stack,
        };
        let (mut maps, mut measured) =
            (shapes.probe(&spaced_rows(rows, PROBED_IMAGES), weight)?, Vec::new());
        for (at, block) in stack.blocks.iter().enumerate() {
            maps = block.normalized(maps);
            measured.push(measure(at, &block.conv.rule, &patches(&block.conv, &maps))?);
            if at + 1 < stack.blocks.len() {
                maps = block.respond(maps);
            }
        }
        Ok(measured)
    })
}
