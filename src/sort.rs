//! One stable sort for all types. Each use of `std`'s is compiled anew, and is as large as a policy.

/// The positions of `keys`, from the least key. Equal keys keep their order.
fn positions_in_order(keys: &mut dyn Iterator<Item = u64>) -> Vec<(u64, usize)> {
    let mut order = Vec::from_iter(keys.zip(0..));
    order.sort();
    order
}

pub(crate) fn sort_by_key<T: Copy>(items: &mut Vec<T>, key: impl Fn(&T) -> u64) {
    let order = positions_in_order(&mut items.iter().map(key));
    *items = order.iter().map(|&(_, position)| items[position]).collect();
}

/// A key that sorts as `f64::total_cmp` does.
pub(crate) fn float_key(value: f64) -> u64 {
    if value.is_sign_negative() {
        !value.to_bits()
    } else {
        value.to_bits() | 1 << 63
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_sort() {
        let values = [2.5, -0.0, f64::INFINITY, -1.0, 0.0, 2.5, -7.0, -1.0];
        let mut ours = Vec::from_iter(values.into_iter().zip(0..));
        let mut standard = ours.clone();
        sort_by_key(&mut ours, |pair| float_key(pair.0));
        standard.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!(ours, standard);
    }
}
