//! Compiled commands against their definition.

use super::random::Random;
use super::{NOWHERE, binary, int, ints, model_over, pack, real, var};
use crate::batch::Isa;
use crate::{
    Action, Assignment, Binary, Branch, ChainKind, Command, Composition, Diagnostic, Expander, Expr, Layout, Model,
    Span, Type, Value,
};

/// Every way to take one item from each list.
fn product<T: Clone>(lists: impl Iterator<Item = Vec<Vec<T>>>) -> Vec<Vec<T>> {
    lists.fold(vec![vec![]], |heads, tails| {
        heads.iter().flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat())).collect()
    })
}

fn combinations(composition: &Composition) -> Vec<Vec<usize>> {
    match composition {
        Composition::Command(index) => vec![vec![*index]],
        Composition::Any(parts) => parts.iter().flat_map(combinations).collect(),
        Composition::All(parts) => product(parts.iter().map(combinations)),
    }
}

type Successors = Vec<(Vec<i32>, f64)>;

/// The successors by definition, or `None` for a fault.
fn plain_successors(model: &Model, combinations: &[Vec<usize>], state: &[i32]) -> Option<Successors> {
    let value = |expr: &Expr| expr.evaluate(state, &[]).ok();
    let guards: Vec<_> = model.commands.iter().map(|command| value(&command.guard)).collect();
    let enabled: Vec<_> = combinations.iter().filter(|all| all.iter().all(|&one| guards[one] != Some(0.0))).collect();
    let discrete = model.kind == ChainKind::Discrete;
    let mut successors = Vec::new();
    for &combination in &enabled {
        let mut options = Vec::new();
        for &index in combination {
            guards[index]?;
            let branches = &model.commands[index].branches;
            let rate = |branch: &Branch| value(&branch.rate).filter(|rate| rate.is_finite() && *rate >= 0.0);
            let rates: Vec<f64> = branches.iter().map(rate).collect::<Option<_>>()?;
            if discrete && (rates.iter().sum::<f64>() - 1.0).abs() > 1e-12 {
                return None;
            }
            options.push(branches.iter().zip(rates).filter(|pair| pair.1 > 0.0).map(|pair| vec![pair]).collect());
        }
        for branches in product(options.into_iter()) {
            let mut target = state.to_vec();
            for assignment in branches.iter().flat_map(|pair| &pair.0.assignments) {
                let (variable, new) = (&model.variables[assignment.variable], value(&assignment.value)? as i32);
                target[assignment.variable] = (variable.low..=variable.high).contains(&new).then_some(new)?;
            }
            let rate: f64 = branches.iter().map(|pair| pair.1).product();
            successors.push((target, if discrete { rate / enabled.len() as f64 } else { rate }));
        }
    }
    Some(successors)
}

fn random_rates(random: &mut Random, kind: ChainKind) -> Vec<Expr> {
    let rate = |random: &mut Random| match random.rng.u8(..12) {
        0 => binary(Binary::Divide, random.expr(Type::Int, 2), random.expr(Type::Int, 1)),
        1..3 => Expr::if_else(random.expr(Type::Bool, 1), real(0.3), int(0), random.span()),
        3..5 => binary(Binary::Divide, binary(Binary::Modulo, random.expr(Type::Int, 0), int(4)), int(3)),
        _ => real(random.pick(&[0.0, 0.25, 0.7, 1.0, 1.0])),
    };
    if kind == ChainKind::Continuous || random.rng.u8(..30) == 0 {
        return (0..random.pick(&[0, 1, 1, 1, 2, 3])).map(|_| rate(random)).collect();
    }
    let probability = rate(random);
    vec![binary(Binary::Subtract, int(1), probability.clone()), probability]
}

fn random_command(random: &mut Random, kind: ChainKind, owned: &[usize]) -> Command {
    let mut guard = random.expr(Type::Bool, 2);
    if random.rng.u8(..8) != 0 {
        let op = random.pick(&[Binary::Equal, Binary::Equal, Binary::Less, Binary::LessOrEqual]);
        guard = binary(Binary::And, binary(op, var(1), int(random.rng.i32(-2..5))), guard);
    }
    let assignment = |random: &mut Random, variable: usize| {
        let crate::Variable { ty, low, high, .. } = random.variables[variable];
        let value = match random.rng.u8(..16) {
            0..6 => return None,
            _ if ty == Type::Bool => random.expr(ty, 1),
            6 => random.expr(ty, 1),
            7..10 => binary(Binary::Add, var(variable), int(random.rng.i32(-1..3))),
            10..13 => int(random.between(low, high)),
            _ => binary(Binary::Min, int(high), binary(Binary::Max, int(low), random.expr(ty, 1))),
        };
        Some(Assignment { variable, value, span: random.span() })
    };
    let branches = random_rates(random, kind).into_iter().map(|rate| Branch {
        rate,
        assignments: owned.iter().filter_map(|&variable| assignment(random, variable)).collect(),
    });
    Command { guard, branches: branches.collect(), span: random.span() }
}

fn random_composition(random: &mut Random, model: &mut Model, owned: &[usize], depth: u32) -> Composition {
    match random.rng.u8(..5) {
        0..2 if depth > 0 => {
            let count = if depth == 1 && random.rng.u8(..8) == 0 { 20 } else { random.pick(&[0, 1, 2, 2, 3]) };
            Composition::Any((0..count).map(|_| random_composition(random, model, owned, depth - 1)).collect())
        }
        2..4 if depth > 0 => {
            let count = random.pick(&[1, 2, 2, 3]);
            let shares = (0..count).map(|part| owned.iter().copied().skip(part).step_by(count).collect::<Vec<_>>());
            Composition::All(shares.map(|share| random_composition(random, model, &share, depth - 1)).collect())
        }
        _ => {
            model.commands.push(random_command(random, model.kind, owned));
            Composition::Command(model.commands.len() - 1)
        }
    }
}

fn random_model(random: &mut Random) -> Model {
    let kind = random.pick(&[ChainKind::Continuous, ChainKind::Discrete]);
    let mut model = Model { kind, ..model_over(random.variables.clone()) };
    let mut owned: Vec<_> = (0..model.variables.len()).collect();
    for _ in 0..random.rng.usize(1..4) {
        random.rng.shuffle(&mut owned);
        let depth = random.rng.u32(..4);
        let composition = random_composition(random, &mut model, &owned, depth);
        model.actions.push(Action { name: None, composition });
    }
    // So many commands are compiled in another order, even if no action has them.
    if random.rng.u8(..10) == 0 {
        let idle = Command { guard: Expr::boolean(false), branches: Vec::new(), span: NOWHERE };
        model.commands.resize(model.commands.len() + 1_000, idle);
    }
    model
}

/// Returns how many transitions were compared.
fn compare(expander: &mut Expander, layout: &Layout, states: &[u64], expected: Vec<Successors>, seed: u64) -> usize {
    let only_targets = expander.successors(states).unwrap().to_vec();
    let found = expander.expand(states).unwrap();
    assert_eq!(found.targets[..], only_targets, "seed {seed}");
    assert_eq!(found.deadlocks, expected.iter().filter(|all| all.is_empty()).count(), "seed {seed}");
    let mut start = 0;
    for run in &found.runs {
        assert!(start < run.end && found.sources[start..run.end].is_sorted_by(|a, b| a < b), "seed {seed}");
        start = run.end;
    }
    assert_eq!([found.sources.len(), found.rates.len(), found.targets.len() / layout.words()], [start; 3]);
    let mut by_source = vec![Vec::new(); expected.len()];
    for (index, target) in found.targets.chunks(layout.words()).enumerate() {
        by_source[usize::from(found.sources[index])].push((target.to_vec(), found.rates[index]));
    }
    for (mut found, expected) in by_source.into_iter().zip(expected) {
        let mut expected: Vec<_> = expected.into_iter().map(|(state, rate)| (pack(layout, &[state]), rate)).collect();
        for list in [&mut found, &mut expected] {
            list.sort_by(|a, b| a.partial_cmp(b).unwrap());
        }
        let same = found.iter().zip(&expected).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= 1e-14 * b.1);
        assert!(found.len() == expected.len() && same, "seed {seed}");
    }
    start
}

#[test]
fn batches_agree_with_the_definition() {
    let (mut transitions, mut faults) = (0, 0);
    for seed in 0..2500 {
        let mut random = Random::new(seed);
        let (model, layout) = (random_model(&mut random), random.layout());
        let combinations: Vec<_> = model.actions.iter().flat_map(|action| combinations(&action.composition)).collect();
        let mut expander = Expander::new(&model, &layout);
        for isa in Isa::available() {
            expander.isa = isa;
            let batch = random.batch();
            let plain: Vec<_> = batch.iter().map(|state| plain_successors(&model, &combinations, state)).collect();
            let (mut sound, mut expected) = (Vec::new(), Vec::new());
            for (state, successors) in batch.into_iter().zip(plain) {
                let note = format!("in state {}", model.describe(&state));
                sound.extend(pack(&layout, &[state]));
                if let Some(successors) = successors {
                    expected.push(successors);
                    continue;
                }
                assert_eq!(expander.successors(&sound).err().map(|fault| fault.notes), Some(vec![note]), "seed {seed}");
                sound.truncate(expected.len() * layout.words());
                faults += 1;
            }
            if !sound.is_empty() {
                transitions += compare(&mut expander, &layout, &sound, expected, seed);
            }
        }
    }
    assert!(transitions > 50_000 && faults > 5000, "{transitions} transitions, {faults} faults");
}

fn at(start: u32) -> Span {
    Span { start, ..NOWHERE }
}

/// `guard -> rate : (x0'=x0+1)`. The command is at 1 and the update at 2.
fn step(guard: Expr, rate: Expr) -> Command {
    let assignment = Assignment { variable: 0, value: binary(Binary::Add, var(0), int(1)), span: at(2) };
    Command { guard, branches: vec![Branch { rate, assignments: vec![assignment] }], span: at(1) }
}

fn stay(guard: Expr, rate: Expr) -> Command {
    Command { guard, branches: vec![Branch { rate, assignments: Vec::new() }], span: NOWHERE }
}

fn truth(value: bool) -> Expr {
    Expr::constant(Value::Bool(value), NOWHERE)
}

fn expander_of(
    kind: ChainKind,
    high: i32,
    commands: Vec<Command>,
    join: fn(Vec<Composition>) -> Composition,
) -> Expander {
    let composition = join((0..commands.len()).map(Composition::Command).collect());
    let actions = vec![Action { name: None, composition }];
    let model = Model { kind, commands, actions, ..model_over(ints(&[(0, high)])) };
    Expander::new(&model, &Layout::declared(&model.variables))
}

/// The fault of synchronised commands where `x0` is 3, at the top of its range.
fn fault_of(kind: ChainKind, commands: Vec<Command>) -> Option<Diagnostic> {
    let mut expander = expander_of(kind, 3, commands, Composition::All);
    let fault = expander.expand(&[3]).err();
    assert_eq!(expander.successors(&[3]).err(), fault);
    fault
}

#[test]
fn faults_say_what_is_wrong_and_where() {
    let rate = |number| Expr::constant(Value::Real(number), at(3));
    let times_x = |number| Expr::binary(Binary::Multiply, var(0), real(number), at(3));
    let product = "the product of this rate and those that it is combined with is too";
    let cases = [
        (vec![step(truth(true), rate(1.0))], 2, "this update sets x0 to 4, which is outside its range [0..3]".into()),
        (
            vec![step(truth(true), rate(-1.0))],
            3,
            "this rate is -1.0, but a rate must be finite and not negative".into(),
        ),
        (vec![stay(truth(true), rate(1e200)); 2], 3, format!("{product} large for a double")),
        (vec![stay(truth(true), times_x(1e-200)); 2], 3, format!("{product} small for a double")),
    ];
    for (commands, start, message) in cases {
        let expected = Diagnostic::at(at(start), message).note("in state (x0=3)");
        assert_eq!(fault_of(ChainKind::Continuous, commands), Some(expected));
    }
    let fault = fault_of(ChainKind::Discrete, vec![step(truth(true), rate(0.5))]).unwrap();
    assert_eq!(fault.message, "the probabilities of this command sum to 0.5, but must sum to 1");
    assert_eq!(fault.span, Some(at(1)));
}

#[test]
fn what_cannot_fire_cannot_fault() {
    let blocked = stay(binary(Binary::Less, var(0), int(3)), real(1.0));
    let faulty_guard = binary(Binary::Equal, binary(Binary::Modulo, var(0), int(0)), int(1));
    for commands in [
        vec![step(truth(true), real(-1.0)), blocked.clone()],
        vec![step(faulty_guard, real(1.0)), blocked],
        vec![step(truth(true), real(1.0)), stay(truth(true), real(0.0))],
    ] {
        assert_eq!(fault_of(ChainKind::Continuous, commands), None);
    }
}

#[test]
fn long_lists_of_commands_keep_their_kinds() {
    let count = 5000;
    let commands = (0..count).map(|x| step(binary(Binary::Equal, var(0), int(x)), real(1.0))).collect();
    let mut expander = expander_of(ChainKind::Discrete, count, commands, Composition::Any);
    let kinds: Vec<_> = (0..count as u64).map(|x| expander.expand(&[x]).unwrap().runs[0].kind).collect();
    assert_eq!(kinds.iter().collect::<foldhash::HashSet<_>>().len(), kinds.len());
    let found = expander.expand(&[4321, 5000, 7]).unwrap();
    assert_eq!((&found.targets[..], &found.rates[..], found.deadlocks), (&[8, 4322][..], &[1.0; 2][..], 1));
    assert!(found.runs.iter().map(|run| run.kind).eq([kinds[7], kinds[4321]]));
}
