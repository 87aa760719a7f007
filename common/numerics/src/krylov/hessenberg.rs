//! The small least-squares problem of a GMRES cycle, kept triangular by Givens rotations.

use super::Scalar;

#[derive(Clone, Copy)]
struct Rotation<T> {
    cosine: T,
    sine: f64,
}

impl<T: Scalar> Rotation<T> {
    fn apply(self, upper: T, lower: T) -> (T, T) {
        (self.cosine.conjugate() * upper + lower * self.sine, self.cosine * lower - upper * self.sine)
    }

    fn undo(self, upper: T, lower: T) -> (T, T) {
        (self.cosine * upper - lower * self.sine, self.cosine.conjugate() * lower + upper * self.sine)
    }
}

struct Column<T> {
    /// Down to the diagonal, rotated by the earlier columns' rotations but not by its own.
    entries: Vec<T>,
    rotation: Rotation<T>,
    pivot: f64,
}

/// Minimises |start * e1 - H y| as H grows by columns.
pub struct Hessenberg<T> {
    columns: Vec<Column<T>>,
    /// For each number of columns, the last entry of the rotated right-hand side: plus or minus the least residual.
    remainders: Vec<f64>,
}

impl<T: Scalar> Hessenberg<T> {
    pub fn new(start: f64) -> Self {
        Self { columns: Vec::new(), remainders: vec![start] }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The least residual over the first `width` columns.
    pub fn residual_norm(&self, width: usize) -> f64 {
        self.remainders[width].abs()
    }

    /// Adds a column, given down to the diagonal, unless it would leave a pivot of at most `negligible`.
    pub fn push(&mut self, mut entries: Vec<T>, subdiagonal: f64, negligible: f64) -> bool {
        for (i, column) in self.columns.iter().enumerate() {
            (entries[i], entries[i + 1]) = column.rotation.apply(entries[i], entries[i + 1]);
        }
        let independent = entries[self.width()].modulus().hypot(subdiagonal) > negligible;
        if independent {
            self.push_rotated(entries, subdiagonal);
        }
        independent
    }

    /// Replaces the subdiagonal entry of the last column by a positive one.
    pub fn revise(&mut self, subdiagonal: f64) {
        if let Some(column) = self.columns.pop() {
            self.remainders.pop();
            self.push_rotated(column.entries, subdiagonal);
        }
    }

    fn push_rotated(&mut self, entries: Vec<T>, subdiagonal: f64) {
        let diagonal = entries[self.width()];
        let pivot = diagonal.modulus().hypot(subdiagonal);
        let rotation = Rotation { cosine: diagonal / pivot, sine: subdiagonal / pivot };
        self.remainders.push(-rotation.sine * self.remainders[self.width()]);
        self.columns.push(Column { entries, rotation, pivot });
    }

    /// The minimiser y over the first `width` columns.
    pub fn solution(&self, width: usize) -> Vec<T> {
        let columns = &self.columns[..width];
        let rotated = |(column, &remainder): (&Column<T>, &f64)| column.rotation.cosine.conjugate() * remainder;
        let mut solution: Vec<T> = columns.iter().zip(&self.remainders).map(rotated).collect();
        for (j, column) in columns.iter().enumerate().rev() {
            let value = solution[j] / column.pivot;
            solution[j] = value;
            solution[..j].iter_mut().zip(&column.entries).for_each(|(above, &entry)| *above -= entry * value);
        }
        solution
    }

    /// start * e1 - H y for that minimiser: `width + 1` entries.
    pub fn residual(&self, width: usize) -> Vec<T> {
        let mut residual = vec![T::ZERO; width + 1];
        residual[width] = T::from_real(self.remainders[width]);
        for (i, column) in self.columns[..width].iter().enumerate().rev() {
            (residual[i], residual[i + 1]) = column.rotation.undo(residual[i], residual[i + 1]);
        }
        residual
    }
}
