//! BiCGStab and CGS, each with two products and two sums over processes a step. Greek names follow van der Vorst.

use bytemuck::zeroed_vec;

use super::blocks::{combine, dot, pass};
use super::iterates::Iterates;
use super::shadow::Shadow;
use super::{Outcome, Reason, Run, Scalar, System};

const PATIENCE: u64 = 200;
/// Breakdowns in a row, with no better iterate between them, after which to give up.
const MAX_FRUITLESS_BREAKDOWNS: u32 = 4;
/// A step that would multiply the residual by more than this comes from dividing by rounding error.
const MAX_LEAP: f64 = 1e10;
/// BiCGStab divides by omega, so a residual nearly orthogonal to its product is treated as having this cosine.
const MIN_COSINE: f64 = 1e-2;
/// The share of a squared norm below which a difference from it is rounding error.
const PYTHAGORAS_FLOOR: f64 = 1e-14;

/// What survives a breakdown, and the shadow vector, which is replaced.
pub struct State<T> {
    iterates: Iterates<T>,
    residual: Vec<T>,
    shadow: Shadow<T>,
    shadow_norm: f64,
    /// The inner product of the shadow and the residual.
    rho: T,
}

/// Iterates with one shadow vector until there is a reason to stop.
type Recurrence<T, S> = fn(&mut Run<S>, &mut State<T>) -> Result<Reason, <S as System<T>>::Error>;

pub fn solve<T: Scalar, S: System<T>>(
    mut run: Run<S>,
    rhs: Vec<T>,
    recurrence: Recurrence<T, S>,
) -> Result<(Vec<T>, Outcome), S::Error> {
    let mut state = State {
        iterates: Iterates::new(rhs.len(), run.first, PATIENCE),
        shadow: Shadow::new(0),
        residual: rhs,
        shadow_norm: 0.0,
        rho: T::ZERO,
    };
    let mut fruitless = 0;
    loop {
        state.replace_shadow(&mut run)?;
        let best_before = state.iterates.best_residual;
        let reason = recurrence(&mut run, &mut state)?;
        fruitless = if state.iterates.best_residual < best_before { 0 } else { fruitless + 1 };
        if reason != Reason::Breakdown || fruitless == MAX_FRUITLESS_BREAKDOWNS {
            return Ok(state.iterates.finish(&run, reason));
        }
    }
}

impl<T: Scalar> State<T> {
    fn replace_shadow<S: System<T>>(&mut self, run: &mut Run<S>) -> Result<(), S::Error> {
        self.shadow = Shadow::new(run.products);
        let sums = run.sum(pass(self.residual.len(), [], 2, |rows, [], sums| {
            let shadow = self.shadow.at(rows.clone());
            sums[0] += dot(shadow, shadow);
            sums[1] += dot(shadow, &self.residual[rows]);
        }))?;
        (self.shadow_norm, self.rho) = (sums[0].re().sqrt(), sums[1]);
        Ok(())
    }

    /// Sets `image` to the product of `direction`. Returns alpha and the norm of `image`, or nothing on breakdown,
    /// and replaces `carried` by its sum over processes.
    fn step_length<S: System<T>>(
        &self,
        run: &mut Run<S>,
        direction: &[T],
        image: &mut [T],
        carried: &mut T,
    ) -> Result<Option<(T, f64)>, S::Error> {
        run.apply(direction, image)?;
        let mut sums = pass(image.len(), [], 2, |rows, [], sums| {
            let image = &image[rows.clone()];
            sums[0] += dot(self.shadow.at(rows), image);
            sums[1] += dot(image, image);
        });
        sums.push(*carried);
        let sums = run.sum(sums)?;
        *carried = sums[2];
        let (alpha, image_norm) = (self.rho / sums[0], sums[1].re().sqrt());
        Ok((alpha.modulus() * image_norm <= MAX_LEAP * self.iterates.residual).then_some((alpha, image_norm)))
    }

    /// Takes in the new rho and residual norm, and says why to stop, if at all.
    fn judge<S: System<T>>(&mut self, run: &mut Run<S>, rho: T, residual: f64) -> Option<Reason> {
        self.rho = rho;
        let orthogonal = rho.modulus() <= f64::EPSILON * self.shadow_norm * residual;
        self.iterates.judge(run, residual).or(orthogonal.then_some(Reason::Breakdown))
    }
}

/// BiCGStab. The next rho and residual norm follow from inner products taken before omega is known, so one pass
/// updates the iterate, the residual and the direction.
pub fn stabilised<T: Scalar, S: System<T>>(run: &mut Run<S>, state: &mut State<T>) -> Result<Reason, S::Error> {
    let len = state.residual.len();
    let mut direction = state.residual.clone();
    let mut direction_square = pass(len, [&mut direction], 1, |_, [block], sums| sums[0] += dot(block, block))[0];
    let (mut image, mut half_image) = (zeroed_vec(len), zeroed_vec(len));
    while run.affords(2) {
        let Some((alpha, image_norm)) = state.step_length(run, &direction, &mut image, &mut direction_square)? else {
            return Ok(Reason::Breakdown);
        };
        state.iterates.travel(alpha, direction_square.re().sqrt(), image_norm);

        let half = &mut state.residual;
        pass(len, [half], 0, |rows, [half], _| combine(half, T::ONE, [(-alpha, &image[rows])]));
        run.apply(half, &mut half_image)?;
        let sums = run.sum(pass(len, [], 5, |rows, [], sums| {
            let (half, image, shadow) = (&half[rows.clone()], &half_image[rows.clone()], state.shadow.at(rows));
            let pairs = [(image, half), (half, half), (image, image), (shadow, half), (shadow, image)];
            sums.iter_mut().zip(pairs).for_each(|(sum, (left, right))| *sum += dot(left, right));
        }))?;
        let (half_norm, half_image_norm) = (sums[1].re().sqrt(), sums[2].re().sqrt());
        let (omega, share_left) = smoothing(sums[0], half_norm, half_image_norm);
        state.iterates.travel(omega, half_norm, half_image_norm);
        let rho = sums[3] - omega * sums[4];
        let beta = rho / state.rho * (alpha / omega);

        let (origin, next) = state.iterates.advance();
        direction_square = pass(len, [next, half, &mut direction], 1, |rows, [next, residual, direction], sums| {
            origin.step(rows.start, next, [(alpha, direction), (omega, residual)]);
            combine(residual, T::ONE, [(-omega, &half_image[rows.clone()])]);
            combine(direction, beta, [(T::ONE, residual), (-beta * omega, &image[rows])]);
            sums[0] += dot(direction, direction);
        })[0];
        if let Some(reason) = state.judge(run, rho, half_norm * share_left) {
            return Ok(reason);
        }
        if omega == T::ZERO {
            return Ok(Reason::Breakdown);
        }
    }
    Ok(Reason::Exhausted)
}

/// Omega, and the share of the norm of s left in s - omega t, from the inner product of t and s and their norms.
fn smoothing<T: Scalar>(product: T, norm: f64, image_norm: f64) -> (T, f64) {
    if norm == 0.0 || image_norm == 0.0 {
        return (T::ZERO, 1.0);
    }
    let cosine = product.modulus() / norm / image_norm;
    let phase = if cosine > 0.0 { product / product.modulus() } else { T::ONE };
    let used = cosine.max(MIN_COSINE);
    let square_left = 1.0 - used * (2.0 * cosine - used);
    (phase * (used * norm / image_norm), (square_left.abs() + PYTHAGORAS_FLOOR).sqrt())
}

/// Sonneveld's conjugate gradients squared.
pub fn squared<T: Scalar, S: System<T>>(run: &mut Run<S>, state: &mut State<T>) -> Result<Reason, S::Error> {
    let len = state.residual.len();
    let (mut direction, mut update) = (state.residual.clone(), state.residual.clone());
    let (mut lagged, mut image) = (zeroed_vec(len), zeroed_vec(len));
    while run.affords(2) {
        let Some((alpha, _)) = state.step_length(run, &direction, &mut lagged, &mut { T::ZERO })? else {
            return Ok(Reason::Breakdown);
        };
        pass(len, [&mut lagged, &mut update], 0, |_, [lagged, update], _| {
            combine(lagged, -alpha, [(T::ONE, update)]);
            combine(update, T::ONE, [(T::ONE, lagged)]);
        });
        run.apply(&update, &mut image)?;

        let (origin, next) = state.iterates.advance();
        let sums = run.sum(pass(len, [next, &mut state.residual], 4, |rows, [next, residual], sums| {
            let (update, image) = (&update[rows.clone()], &image[rows.clone()]);
            origin.step(rows.start, next, [(alpha, update)]);
            combine(residual, T::ONE, [(-alpha, image)]);
            let pairs = [(state.shadow.at(rows), &*residual), (residual, residual), (update, update), (image, image)];
            sums.iter_mut().zip(pairs).for_each(|(sum, (left, right))| *sum += dot(left, right));
        }))?;
        state.iterates.travel(alpha, sums[2].re().sqrt(), sums[3].re().sqrt());
        let beta = sums[0] / state.rho;
        if let Some(reason) = state.judge(run, sums[0], sums[1].re().sqrt()) {
            return Ok(reason);
        }

        pass(len, [&mut update, &mut direction], 0, |rows, [update, direction], _| {
            let lagged = &lagged[rows.clone()];
            update.copy_from_slice(&state.residual[rows]);
            combine(update, T::ONE, [(beta, lagged)]);
            combine(direction, beta * beta, [(T::ONE, update), (beta, lagged)]);
        });
    }
    Ok(Reason::Exhausted)
}
