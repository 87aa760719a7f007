//! A state as a checkpoint stores it: its variables in declared order, end to end from the lowest bit. That does not
//! depend on how a pool packs them.

use sojourn_model::{Layout, Variable};

/// The value that is stored as 0, and the bits taken.
pub type Field = (i32, u8);

/// Those that suit a pool's own states.
pub fn fields(variables: &[Variable], layout: &Layout) -> Vec<Field> {
    variables.iter().enumerate().map(|(index, variable)| (variable.low, layout.field(index).bits as u8)).collect()
}

/// Appends a packed state, in the [`fields`] of its layout.
pub fn write(layout: &Layout, variables: usize, state: &[u64], bytes: &mut Vec<u8>) {
    let (mut pending, mut count) = (0u64, 0);
    for field in (0..variables).map(|variable| layout.field(variable)) {
        pending |= (state[field.word] & field.mask()) >> field.shift << count;
        count += field.bits;
        if count >= u32::BITS {
            bytes.extend((pending as u32).to_le_bytes());
            (pending, count) = (pending >> u32::BITS, count - u32::BITS);
        }
    }
    bytes.extend(&pending.to_le_bytes()[..count.div_ceil(8) as usize]);
}

/// Reads the values of a stored state. `None` if it is not one of these variables.
pub fn read(fields: &[Field], bytes: &[u8], variables: &[Variable], values: &mut Vec<i32>) -> Option<()> {
    let (mut bytes, mut pending, mut count) = (bytes.iter(), 0u64, 0);
    values.clear();
    for (&(low, bits), variable) in fields.iter().zip(variables) {
        let bits = Some(u32::from(bits)).filter(|&bits| bits <= u32::BITS)?;
        while count < bits {
            pending |= u64::from(*bytes.next()?) << count;
            count += 8;
        }
        let value = low.checked_add_unsigned((pending & ((1 << bits) - 1)) as u32)?;
        values.push(Some(value).filter(|value| (variable.low..=variable.high).contains(value))?);
        (pending, count) = (pending >> bits, count - bits);
    }
    (fields.len() == variables.len()).then_some(())
}

#[cfg(test)]
mod tests {
    use sojourn_model::Type;

    use super::*;

    fn variables(ranges: &[(i32, i32)]) -> Vec<Variable> {
        ranges.iter().map(|&(low, high)| Variable { name: String::new(), ty: Type::Int, low, high }).collect()
    }

    fn stored(variables: &[Variable], order: &[usize], values: &[i32]) -> (Vec<Field>, Vec<u8>) {
        let layout = Layout::new(variables, order);
        let (mut state, mut bytes) = (vec![0; layout.words()], Vec::new());
        layout.pack(values, &mut state);
        write(&layout, variables.len(), &state, &mut bytes);
        (fields(variables, &layout), bytes)
    }

    #[test]
    fn the_bytes_are_those_of_the_format() {
        let expected = (vec![(0, 3), (-1, 7)], (5u16 | 100 << 3).to_le_bytes().to_vec());
        assert_eq!(stored(&variables(&[(0, 7), (-1, 99)]), &[1, 0], &[5, 99]), expected);
    }

    #[test]
    fn a_state_loads_into_any_ranges_that_hold_it() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let mut bound = || random.i32(..) >> random.u32(..32);
            let ends: Vec<_> = (0..7).map(|_| (bound(), bound())).collect();
            let ranges: Vec<_> = ends.iter().map(|&(a, b)| (a.min(b), a.max(b))).collect();
            let values: Vec<_> = ranges.iter().map(|&(low, high)| random.i32(low..=high)).collect();
            let mut order: Vec<_> = (0..ranges.len()).collect();
            random.shuffle(&mut order);
            let (fields, bytes) = stored(&variables(&ranges), &order, &values);
            assert_eq!(bytes.len(), fields.iter().map(|&(_, bits)| usize::from(bits)).sum::<usize>().div_ceil(8));

            let mut tight: Vec<_> = values.iter().map(|&value| (value, value)).collect();
            let mut found = Vec::new();
            assert_eq!(read(&fields, &bytes, &variables(&tight), &mut found).map(|()| &found), Some(&values));
            assert_eq!(read(&fields, &bytes, &variables(&tight[1..]), &mut found), None);
            tight[3] = (values[3] ^ 1, values[3] ^ 1);
            assert_eq!(read(&fields, &bytes, &variables(&tight), &mut found), None);
        }
    }
}
