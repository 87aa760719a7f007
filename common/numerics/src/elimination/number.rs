//! The kinds of number that a chain can be factored in.

use std::ops::{AddAssign, Mul};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;

use super::Extended;

/// The product of two numbers between this and its reciprocal is a normal `f64`, with room to add many.
const SMALLEST_SAFE: f64 = 1e-145;
/// A sum at least this large is unchanged by a panel's worth of terms below [`SMALLEST_SAFE`].
const DOMINANT: f64 = SMALLEST_SAFE * 1e20;

/// A rate or probability. The real kinds are never negative.
pub trait Number: Copy + From<f64> + AddAssign + Mul<Output = Self> {
    /// What answers are worked out in. Along a queue, a product of harmless real ratios can have any size.
    type Wide: Number + From<Self>;

    const ZERO: Self;

    /// Division by this number.
    fn divider(self) -> impl Fn(Self) -> Self;

    fn is_zero(self) -> bool;

    /// For a number that should be positive: whether its product with any other safe one keeps full precision.
    fn is_safe(self) -> bool;

    /// target += left * right
    fn add_product(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>);
}

impl Number for f64 {
    type Wide = Extended;

    const ZERO: Self = 0.0;

    #[inline]
    fn divider(self) -> impl Fn(Self) -> Self {
        move |dividend| dividend / self
    }

    #[inline]
    fn is_zero(self) -> bool {
        self == 0.0
    }

    #[inline]
    fn is_safe(self) -> bool {
        (SMALLEST_SAFE..1.0 / SMALLEST_SAFE).contains(&self)
    }

    fn add_product(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>) {
        matmul(target, Accum::Add, left, right, 1.0, Par::Seq);
    }
}

impl Number for Complex64 {
    type Wide = Self;

    const ZERO: Self = Self::ZERO;

    /// Scales first, since the squared modulus of a small pivot would underflow.
    #[inline]
    fn divider(self) -> impl Fn(Self) -> Self {
        let scale = self.l1_norm().recip();
        let reciprocal = (self * scale).inv() * scale;
        move |dividend| dividend * reciprocal
    }

    #[inline]
    fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    /// A transform loses a share of its mass at every step, beside which whatever underflows is nothing.
    #[inline]
    fn is_safe(self) -> bool {
        true
    }

    fn add_product(target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>) {
        matmul(target, Accum::Add, left, right, Self::ONE, Par::Seq);
    }
}

impl Number for Extended {
    type Wide = Self;

    const ZERO: Self = Self::ZERO;

    #[inline]
    fn divider(self) -> impl Fn(Self) -> Self {
        move |dividend| dividend / self
    }

    #[inline]
    fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    #[inline]
    fn is_safe(self) -> bool {
        true
    }

    /// Scales rows and columns into `f64` for a fast product, and redoes the entries for which that lost too much.
    fn add_product(mut target: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>) {
        let (rows, columns) = (ScaledRows::new(left), ScaledRows::new(right.transpose()));
        let mut transposed = Mat::zeros(target.ncols(), target.nrows());
        f64::add_product(transposed.as_mut(), columns.entries.as_ref(), rows.entries.transpose());
        for (i, row) in rows.scales.iter().enumerate().filter(|(_, row)| !row.largest.is_zero()) {
            for (j, (column, &product)) in columns.scales.iter().zip(transposed.col_as_slice(i)).enumerate() {
                let scale = row.largest * column.largest;
                let entry = &mut target[(i, j)];
                if product >= DOMINANT || !(row.lossy || column.lossy) || *entry >= scale * DOMINANT.into() {
                    *entry += scale * product.into();
                } else {
                    (0..left.ncols()).for_each(|k| *entry += left[(i, k)] * right[(k, j)]);
                }
            }
        }
    }
}

struct Scale {
    largest: Extended,
    /// Whether some entry was too small beside the largest, and became 0.
    lossy: bool,
}

/// A matrix with each row divided by its largest entry.
struct ScaledRows {
    entries: Mat<f64>,
    scales: Vec<Scale>,
}

impl ScaledRows {
    fn new(matrix: MatRef<Extended>) -> Self {
        let mut entries = Mat::zeros(matrix.nrows(), matrix.ncols());
        let scale_row = |i: usize| {
            let row = matrix.row(i);
            let largest = row.iter().fold(Extended::ZERO, |largest, &x| if x > largest { x } else { largest });
            let mut lossy = false;
            for (j, &entry) in row.iter().enumerate().filter(|(_, entry)| !entry.is_zero()) {
                match (entry / largest).to_f64() {
                    ratio if ratio.is_safe() => entries[(i, j)] = ratio,
                    _ => lossy = true,
                }
            }
            Scale { largest, lossy }
        };
        let scales = (0..matrix.nrows()).map(scale_row).collect();
        Self { entries, scales }
    }
}
