//! A vector that the kernel can read eight values at a time, from anywhere.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use super::{Matrix, SLICE};
use crate::{Halt, Team};

/// The values of a matrix's rows, and then of its halo, with a slice of padding on either side. It derefs to the rows.
pub(crate) struct Padded<T> {
    pub(super) items: Vec<T>,
    rows: usize,
}

impl<T: Pod> Padded<T> {
    pub fn zeros(team: &dyn Team, matrix: &Matrix) -> Result<Self, Halt> {
        let len = matrix.columns() + 2 * SLICE;
        team.afford((len * size_of::<T>()) as u64)?;
        Ok(Padded { items: bytemuck::zeroed_vec(len), rows: matrix.rows })
    }

    pub fn copy_of(team: &dyn Team, matrix: &Matrix, values: &[T]) -> Result<Self, Halt> {
        let mut padded = Self::zeros(team, matrix)?;
        padded.copy_from_slice(values);
        Ok(padded)
    }

    /// The rows, and then the halo.
    pub fn columns(&self, matrix: &Matrix) -> &[T] {
        &self.items[SLICE..][..matrix.columns()]
    }

    pub(super) fn halo_mut(&mut self) -> &mut [T] {
        &mut self.items[SLICE + self.rows..]
    }
}

impl<T> Deref for Padded<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items[SLICE..][..self.rows]
    }
}

impl<T> DerefMut for Padded<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[SLICE..][..self.rows]
    }
}
