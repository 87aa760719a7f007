//! State and count measures as queries, and the rest of what the questions need from a DNAmaca model.

use sojourn_model::{
    Binary, Expr, Inputs, Model, Operator, OperatorKind, Passage, Question, Sample, Span, Type, Unary,
};

use super::chain::Chain;
use super::file::{Estimator, File, Measure};
use super::read::{self, Names};
use crate::Result;
use crate::exprs::{distinct_nodes, within_depth};
use crate::prism::{Host, Scope};

pub struct Measures<'a, 'f> {
    measures: Vec<(String, Measure)>,
    passages: &'f [Passage],
    chain: &'f Chain,
    names: Names<'a>,
    /// Taken when the first variance needs it.
    sample: Option<Sample>,
}

impl<'a, 'f> Measures<'a, 'f> {
    pub fn new(file: &'f File<'a>, chain: &'f Chain, names: Names<'a>, model: &Model) -> Self {
        let mut measures = file.measures.clone();
        if measures.is_empty() {
            measures.extend(model.visible().iter().enumerate().map(|(index, variable)| {
                let value = Expr::variable(index, Type::Int, Span::default());
                (format!("{}.mean", variable.name), Measure::State(Estimator::Mean, value))
            }));
        }
        Self { measures, passages: &file.passages, chain, names, sample: None }
    }

    /// The mean square less the squared mean, both taken about a typical value. About 0 they would cancel wherever the
    /// value seldom strays from a large one.
    fn variance(&mut self, value: &Expr, scope: &mut Scope<'a>) -> Expr {
        let span = value.span();
        let binary = |op, a: &Expr, b: &Expr| Expr::binary(op, a.clone(), b.clone(), span);
        if value.constant_value().is_some() {
            return binary(Binary::Subtract, &value.to_real(), value);
        }
        let typical = self.sample.get_or_insert_with(|| Sample::of(&scope.model)).typical(&scope.model, value);
        let excess = binary(Binary::Subtract, value, &Expr::real(typical));
        let [square, mean] = [binary(Binary::Multiply, &excess, &excess), excess].map(|operand| {
            scope.operators.push(Operator { kind: OperatorKind::LongRun(operand), span });
            Expr::operator(scope.operators.len() - 1, Type::Real, span)
        });
        let variance = binary(Binary::Subtract, &square, &binary(Binary::Multiply, &mean, &mean));
        binary(Binary::Max, &variance, &Expr::real(0.0))
    }
}

impl<'a> Host<'a> for Measures<'a, '_> {
    fn measures(&self, _: &Scope<'a>) -> Vec<String> {
        self.measures.iter().map(|(name, _)| name.clone()).collect()
    }

    fn measure(&mut self, index: usize, scope: &mut Scope<'a>) -> Result<(Question, Expr)> {
        Ok(match self.measures[index].1.clone() {
            Measure::State(Estimator::Mean, value) => (Question::Mean, value),
            Measure::State(Estimator::Distribution, value) => (Question::Distribution, value),
            Measure::State(Estimator::Variance, value) => (Question::Property, self.variance(&value, scope)),
            Measure::State(Estimator::Deviation, value) => {
                (Question::Property, Expr::unary(Unary::Sqrt, self.variance(&value, scope), value.span()))
            }
            Measure::Count { transitions, before, after, span } => {
                self.names.size.grow(transitions.len().saturating_mul(distinct_nodes(&after)), span)?;
                let rate = scope.model.firing_rate(&self.chain.counted(&transitions, before, after));
                (Question::Mean, within_depth(rate, span)?)
            }
        })
    }

    fn passages(&self) -> &[Passage] {
        self.passages
    }

    fn expression(&mut self, inputs: &'a Inputs, source: usize) -> Option<(String, Result<Expr>)> {
        Some(read::question(inputs, source, &mut self.names))
    }

    fn conditions(&mut self, inputs: &'a Inputs, source: usize, _: &mut Scope<'a>) -> Result<Vec<Expr>> {
        read::conditions(inputs, source, &mut self.names)
    }
}
