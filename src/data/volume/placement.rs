//! Where a volume's voxels lie in space, by the three methods of the NIfTI-1 standard.

use nifti::NiftiHeader;

/// In the header's unit, which is nearly always mm.
const TOLERANCE: f32 = 1e-2;

/// From a voxel's `[i, j, k, 1]` to its `[x, y, z]`.
type Affine = [[f32; 4]; 3];

/// Whether two volumes lie on one grid, as far as their headers tell.
pub(super) fn share_a_grid(ours: &NiftiHeader, theirs: &NiftiHeader) -> bool {
    let close = |ours: &[f32], theirs: &[f32]| {
        ours.iter().zip(theirs).all(|(ours, theirs)| (ours - theirs).abs() <= TOLERANCE)
    };
    match [ours, theirs].map(affine) {
        [Some(ours), Some(theirs)] => close(ours.as_flattened(), theirs.as_flattened()),
        _ => spacing(ours).zip(spacing(theirs)).is_none_or(|(ours, theirs)| close(&ours, &theirs)),
    }
}

/// The sform if there is one, and otherwise the qform, as nibabel chooses.
fn affine(header: &NiftiHeader) -> Option<Affine> {
    let sform = (header.sform_code > 0).then_some([header.srow_x, header.srow_y, header.srow_z]);
    sform.or_else(|| (header.qform_code > 0).then(|| qform(header)))
}

fn qform(header: &NiftiHeader) -> Affine {
    let [b, c, d] = [header.quatern_b, header.quatern_c, header.quatern_d].map(f64::from);
    // For a half turn, rounding leaves a little that the root would make much of.
    let square = 1.0 - b * b - c * c - d * d;
    let a = if square < 3.0 * f64::from(f32::EPSILON) { 0.0 } else { square.sqrt() };
    let rotation = [
        [a * a + b * b - c * c - d * d, 2.0 * (b * c - a * d), 2.0 * (b * d + a * c)],
        [2.0 * (b * c + a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d - a * b)],
        [2.0 * (b * d - a * c), 2.0 * (c * d + a * b), a * a + d * d - b * b - c * c],
    ];
    let [i, j, k] = voxel_size(header);
    let steps = [i, j, if header.pixdim[0] < 0.0 { -k } else { k }];
    let origin = [header.quatern_x, header.quatern_y, header.quatern_z];
    std::array::from_fn(|row| {
        let [i, j, k] = [0, 1, 2].map(|axis| rotation[row][axis] as f32 * steps[axis]);
        [i, j, k, origin[row]]
    })
}

fn voxel_size(header: &NiftiHeader) -> [f32; 3] {
    [1, 2, 3].map(|axis| if header.pixdim[axis] == 0.0 { 1.0 } else { header.pixdim[axis].abs() })
}

/// The distances between voxels. With no affine, 1 each way is what a tool writes that does not know.
fn spacing(header: &NiftiHeader) -> Option<[f32; 3]> {
    match affine(header) {
        Some([x, y, z]) => Some([0, 1, 2].map(|axis| x[axis].hypot(y[axis]).hypot(z[axis]))),
        None => Some(voxel_size(header)).filter(|&size| size != [1.0; 3]),
    }
}
