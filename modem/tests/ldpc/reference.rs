//! Belief propagation by the book, in double precision, on the standard's own table.

use blindlink_modem::ldpc::{BaseGraph, Code, SOFT_SCALE};

/// Each check's bits.
pub struct Reference(pub Vec<Vec<usize>>);

impl Reference {
    pub fn new(graph: BaseGraph, code: &Code) -> Self {
        let lifting = code.lifting();
        let odd_part = lifting >> lifting.trailing_zeros();
        let mut checks = Vec::new();
        for line in include_str!("../../src/ldpc/base_graphs.csv").lines().skip(1) {
            let fields: Vec<usize> = line.split(',').map(|field| field.parse().unwrap()).collect();
            if fields[0] == graph as usize + 1 {
                let (row, column, shift) = (fields[1], fields[2], fields[3 + odd_part / 2]);
                checks.resize((row + 1) * lifting, Vec::new());
                (0..lifting).for_each(|i| checks[row * lifting + i].push(column * lifting + (i + shift) % lifting));
            }
        }
        Self(checks)
    }

    /// Whether 24 layered iterations find the message, given as bits.
    pub fn decodes(&self, soft: &[i8], message: &[u8]) -> bool {
        let mut beliefs: Vec<f64> = soft.iter().map(|&soft| f64::from(soft) / f64::from(SOFT_SCALE)).collect();
        beliefs[message.len()..soft.len() - self.0.len()].fill(1e3);
        let mut messages: Vec<_> = self.0.iter().map(|bits| vec![0.0; bits.len()]).collect();
        (0..24).any(|_| {
            for (bits, messages) in self.0.iter().zip(&mut messages) {
                bits.iter().zip(&*messages).for_each(|(&bit, message)| beliefs[bit] -= message);
                let tanhs: Vec<f64> = bits.iter().map(|&bit| (beliefs[bit] / 2.0).tanh()).collect();
                for (index, (&bit, message)) in bits.iter().zip(messages).enumerate() {
                    let others: f64 = tanhs[..index].iter().chain(&tanhs[index + 1..]).product();
                    *message = 2.0 * (others * (1.0 - 1e-15)).atanh();
                    beliefs[bit] += *message;
                }
            }
            message.iter().zip(&beliefs).all(|(&bit, &belief)| (belief < 0.0) == (bit == 1))
        })
    }
}
