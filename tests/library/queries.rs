//! Queries against enumeration.

use foresample::io::{Cases, Labels, read_cases_from};
use foresample::job::Host;
use foresample::query::{Answer, Query, Question, Status};
use foresample::{
    Coloring, Control, Error, FactorGraph, Graph, Hardcore, Ising, Model, Pairwise, Potts, Quadratic, Value,
    WarningKind,
};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// The logarithm of the weight of a state.
type LogWeight<'a> = &'a dyn Fn(&[Value]) -> f64;

/// A product of tables that the tests can evaluate without the library.
#[derive(Clone)]
struct Product {
    domains: Vec<usize>,
    factors: Vec<(Vec<usize>, Vec<f64>)>,
}

impl Product {
    /// A third of the weights are zeros. In a network, factor `v` is the distribution of variable `v`.
    fn random(is_network: bool, random: &mut Random) -> Self {
        let domains = Vec::from_iter((0..random.random_range(1..=7)).map(|_| random.random_range(1..=3)));
        let mut factors = Vec::new();
        for last in 0..domains.len() {
            let mut scope = some_of(last, 3, random);
            scope.push(last);
            let len = scope.iter().map(|&variable| domains[variable]).product();
            let mut table = Vec::from_iter((0..len).map(|_| random.random_range(-1.0..2.0f64).max(0.0)));
            for row in table.chunks_mut(domains[last]) {
                row[random.random_range(0..row.len())] += 0.1;
                let sum: f64 = if is_network { row.iter().sum() } else { 1.0 };
                row.iter_mut().for_each(|weight| *weight /= sum);
            }
            factors.push((scope, table));
        }
        Self { domains, factors }
    }

    fn graph(&self) -> FactorGraph {
        let mut graph = FactorGraph::new(&self.domains).unwrap();
        self.factors.iter().for_each(|(scope, table)| _ = graph.add_factor(scope, table).unwrap());
        graph
    }

    fn log_weight(&self, state: &[Value]) -> f64 {
        self.factors.iter().map(|(scope, table)| table[index(&self.domains, scope, state)].ln()).sum()
    }
}

fn index(domains: &[usize], scope: &[usize], state: &[Value]) -> usize {
    scope.iter().fold(0, |index, &variable| index * domains[variable] + usize::from(state[variable]))
}

/// Up to `most` of the numbers below `n`, in any order.
fn some_of(n: usize, most: usize, random: &mut Random) -> Vec<usize> {
    let mut all = Vec::from_iter(0..n);
    all.shuffle(random);
    all.truncate(random.random_range(0..=most));
    all
}

fn random_cases(domains: &[usize], count: usize, random: &mut Random) -> Cases {
    let variables = some_of(domains.len(), 5, random);
    let mut cell = |&variable: &usize| {
        random.random_bool(0.6).then(|| random.random_range(0..domains[variable]) as Value)
    };
    let rows = (0..count).map(|_| variables.iter().map(&mut cell).collect()).collect();
    Cases::new(variables, rows)
}

fn random_question(n: usize, random: &mut Random) -> Question {
    let mut question =
        if random.random_bool(0.2) { Question::default() } else { Question::about(&some_of(n, 4, random)) };
    question.joint = random.random_bool(0.5);
    question
}

/// Checks the answers to `cases` against a sum over all states, and gives them.
#[track_caller]
fn check(
    query: &Query,
    (domains, log_weight): (&[usize], LogWeight),
    (question, cases): (&Question, &Cases),
    tolerance: f64,
) -> Vec<Answer> {
    let mut states = vec![Vec::new()];
    for &domain in domains {
        let longer = |state: &Vec<Value>| {
            Vec::from_iter((0..domain as Value).map(|value| [state, &[value][..]].concat()))
        };
        states = states.iter().flat_map(longer).collect();
    }
    let weighed = Vec::from_iter(states.iter().map(|state| (state, log_weight(state))));
    let answers = query.ask(question, cases).unwrap();
    assert_eq!(answers.cases.len(), cases.rows.len());
    for (row, answer) in cases.rows.iter().zip(&answers.cases) {
        let cells =
            cases.variables.iter().zip(row).filter_map(|(&variable, cell)| Some((variable, (*cell)?)));
        let given = Vec::from_iter(cells.chain(question.interventions.iter().copied()));
        let agreeing =
            || weighed.iter().filter(|(state, _)| given.iter().all(|&(at, value)| state[at] == value));
        let top = agreeing().map(|&(_, log)| log).fold(f64::NEG_INFINITY, f64::max);
        if top == f64::NEG_INFINITY {
            assert_eq!((answer.status, answer.log_z), (Status::Impossible, Some(f64::NEG_INFINITY)));
            assert!(answer.marginals.iter().flatten().chain(&answer.joint).all(|share| share.is_nan()));
            continue;
        }
        let log_z = top + agreeing().map(|(_, log)| (log - top).exp()).sum::<f64>().ln();
        let compare = |scope: &[usize], found: &[f64]| {
            let mut exact = vec![0.0; scope.iter().map(|&variable| domains[variable]).product()];
            agreeing().for_each(|(state, log)| exact[index(domains, scope, state)] += (log - log_z).exp());
            let is_near = exact.iter().zip(found).all(|(exact, found)| (exact - found).abs() < tolerance);
            assert!(
                is_near && exact.len() == found.len(),
                "{scope:?} given {given:?}: {found:?} for {exact:?}"
            );
        };
        assert_eq!(answer.marginals.len(), answers.variables.len());
        answers
            .variables
            .iter()
            .zip(&answer.marginals)
            .for_each(|(&variable, found)| compare(&[variable], found));
        if question.joint {
            compare(&answers.variables, &answer.joint);
        }
        if question.memory.is_none() {
            assert_eq!((answer.status, answer.mcse), (Status::Exact, 0.0));
            assert!((answer.log_z.unwrap() - log_z).abs() < 1e-9, "{:?} for {log_z}", answer.log_z);
        }
    }
    answers.cases
}

/// Asks random questions, each of a table of random cases, and gives the number of impossible ones.
fn check_at_random(model: &Model, log_weight: LogWeight, random: &mut Random) -> usize {
    let domains = Vec::from_iter((0..model.variables()).map(|variable| model.domain(variable)));
    let (query, mut impossible) = (Query::new(model).unwrap(), 0);
    for _ in 0..5 {
        let (question, cases) = (random_question(domains.len(), random), random_cases(&domains, 8, random));
        let answers = check(&query, (&domains, log_weight), (&question, &cases), 1e-10);
        impossible += answers.iter().filter(|answer| answer.status == Status::Impossible).count();
    }
    impossible
}

fn by_energy(model: &Model) -> impl Fn(&[Value]) -> f64 {
    |state| -model.beta().unwrap() * model.observe(state).unwrap().energy.unwrap()
}

#[test]
fn networks_and_fields_with_zeros_agree_with_enumeration() {
    let (random, mut impossible) = (&mut Random::seed_from_u64(1), 0);
    for number in 0..300 {
        let (product, beta) = (Product::random(number % 2 == 0, random), [1.0, 1.0, 0.4][number % 3]);
        let model = product.graph().build(beta).unwrap();
        impossible += check_at_random(&model, &|state| beta * product.log_weight(state), random);
    }
    assert!(impossible > 500, "{impossible}");
}

#[test]
fn the_evidence_of_the_model_holds_in_every_case() {
    let random = &mut Random::seed_from_u64(2);
    let models = (0..60).map(|_| Product::random(true, random)).collect::<Vec<_>>();
    let built =
        |product: &Product| product.graph().clamp(product.domains.len() - 1, 0).unwrap().build(1.0).ok();
    let possible = Vec::from_iter(models.iter().filter_map(|product| Some((product, built(product)?))));
    assert!(possible.len() > 30);
    for (product, model) in possible {
        let log_weight =
            |state: &[Value]| product.log_weight(state) + f64::from(state.last() == Some(&0)).ln();
        check_at_random(&model, &log_weight, random);
    }
}

#[test]
fn an_intervention_drops_the_table_of_its_variable() {
    let random = &mut Random::seed_from_u64(3);
    for _ in 0..150 {
        let network = Product::random(true, random);
        let (query, n) = (Query::new(network.graph().build(1.0).unwrap()).unwrap(), network.domains.len());
        for _ in 0..4 {
            let (mut question, mut cut) = (random_question(n, random), network.clone());
            for variable in some_of(n, 2, random) {
                question
                    .interventions
                    .push((variable, random.random_range(0..cut.domains[variable]) as Value));
                cut.factors[variable].1.fill(1.0);
            }
            let cases = random_cases(&cut.domains, 6, random);
            check(&query, (&cut.domains, &|state| cut.log_weight(state)), (&question, &cases), 1e-10);
        }
    }
}

#[test]
fn models_on_graphs_and_of_arrays_agree_with_enumeration() {
    let random = &mut Random::seed_from_u64(4);
    let graph = Graph::grid(&[2, 3]).unwrap();
    let weighted = graph.with_gaussian_weights(1).unwrap();
    let terms = |mut terms: Quadratic| {
        terms.add_offset(3.0).unwrap().add_linear(2, -0.7).unwrap();
        weighted.edges().for_each(|(u, v, weight)| _ = terms.add_quadratic(u, v, weight).unwrap());
        terms.build(0.8).unwrap()
    };
    let mut energies = |len: usize| Vec::from_iter((0..len).map(|_| random.random_range(-1.0..1.0)));
    let arrays = Pairwise::new(3, energies(12), &[(0, 1), (2, 1), (3, 0), (2, 3)], &energies(36)).unwrap();
    for model in [
        Ising::new(weighted.clone(), -0.6).unwrap().with_fields(&energies(6)).unwrap().into(),
        Ising::max_cut(graph.clone(), 0.7).unwrap().with_field(0.2).unwrap().into(),
        Potts::new(weighted.clone(), 3, 0.9).unwrap().into(),
        terms(Quadratic::binary(6).unwrap()),
        terms(Quadratic::spin(6).unwrap()),
        arrays.build(1.3).unwrap(),
        terms(Quadratic::spin(6).unwrap()).with_evidence(&[(1, 0)]).unwrap().with_beta(0.4).unwrap(),
    ] {
        check_at_random(&model, &by_energy(&model), random);
    }
    let allowed =
        |model: &Model, state: &[Value]| f64::from(model.observe(state).unwrap().violations == 0).ln();
    let sets = Model::from(Hardcore::new(graph.clone(), 1.5).unwrap());
    let size = |state: &[Value]| f64::from(state.iter().sum::<Value>());
    assert!(check_at_random(&sets, &|state| allowed(&sets, state) + size(state) * 1.5f64.ln(), random) > 0);
    let colorings = Model::from(Coloring::new(graph, 3).unwrap());
    check_at_random(&colorings, &|state| allowed(&colorings, state), random);
}

#[test]
fn weights_that_would_underflow_are_answered_in_logarithms() {
    let frustrated = Model::from(Ising::max_cut(Graph::complete(5).unwrap(), 400.0).unwrap());
    check_at_random(&frustrated, &by_energy(&frustrated), &mut Random::seed_from_u64(5));
}

/// A spin glass in which every pair is joined, so that no order of elimination is narrow.
fn glass(n: usize) -> Model {
    let graph = Graph::complete(n).unwrap().with_gaussian_weights(2).unwrap();
    Ising::new(graph, 0.2).unwrap().with_field(1.0).unwrap().into()
}

#[test]
fn a_model_too_wide_is_sampled_and_says_so() {
    let (model, mut question) = (glass(12), Question::about(&[7, 0, 3]));
    (question.joint, question.memory, question.threads) = (true, Some(0.002), Some(1));
    let narrowing = vec![Some(1); 8];
    let cases = Cases::new((3..11).collect(), vec![[vec![Some(0)], vec![None; 7]].concat(), narrowing]);
    let query = Query::new(&model).unwrap();
    let found = check(&query, (&[2; 12], &by_energy(&model)), (&question, &cases), 0.03);
    assert_eq!((found[0].status, found[0].log_z, found[1].status), (Status::Sampled, None, Status::Exact));
    assert!(found[0].mcse > 0.0 && found[0].mcse < 0.02);

    question.threads = Some(3);
    let again = query.ask(&question, &cases).unwrap();
    assert!(again.cases == found && !again.is_exact());
    assert!(
        again.warnings[0].kind == WarningKind::TooWide && again.warnings[0].message.contains("1 of 2 cases")
    );
}

#[test]
fn barren_variables_and_parts_that_are_cut_off_may_be_of_any_width() {
    // The first variable is a parent of 60 others, each pair of which has a child.
    let (n, mut scopes) = (61, vec![vec![0]]);
    scopes.extend((1..n).map(|child| vec![0, child]));
    scopes.extend(
        (1..n).flat_map(|a| (1..a).map(move |b| (a, b))).zip(n..).map(|((a, b), child)| vec![a, b, child]),
    );
    let mut network = FactorGraph::new(&vec![2; scopes.len()]).unwrap();
    let rows = [0.3, 0.7, 0.6, 0.4, 0.5, 0.5, 0.9, 0.1];
    scopes.iter().for_each(|scope| _ = network.add_factor(scope, &rows[..1 << scope.len()]).unwrap());
    let query = Query::new(network.build(1.0).unwrap()).unwrap();
    let barren = query.ask(&Question::about(&[0]), &Cases::one(&[(1, 0)])).unwrap();
    assert!(barren.warnings.is_empty() && (barren.cases[0].marginals[0][0] - 0.09 / 0.51).abs() < 1e-12);

    // With the first variable observed, only log Z needs what is left between the observed children.
    let children = (n..scopes.len()).filter(|&child| !scopes[child].contains(&1));
    let cases = Cases::one(&Vec::from_iter(children.chain([0]).map(|variable| (variable, 1))));
    let mut question = Question::about(&[1]);
    for (no_log_z, warnings) in [(false, 1), (true, 0)] {
        question.no_log_z = no_log_z;
        let answers = query.ask(&question, &cases).unwrap();
        let Answer { status, log_z, marginals, .. } = &answers.cases[0];
        assert_eq!((*status, *log_z, answers.warnings.len()), (Status::Exact, None, warnings));
        assert!((marginals[0][0] - 0.6).abs() < 1e-12);
    }
}

#[test]
fn an_answer_has_the_same_bytes_on_any_threads_and_in_any_table() {
    let random = &mut Random::seed_from_u64(6);
    // The tables of the larger model are split among threads, and the cases of the smaller.
    for (n, count) in [(9, 300), (22, 2)] {
        let (model, mut question) = (glass(n), Question::about(&[4, 1]));
        let mut cases = Cases::new(vec![0, 2, 5], Vec::new());
        let mut cell = |_| random.random_bool(0.5).then(|| random.random_range(0..2));
        cases.rows.extend((0..count).map(|_| (0..3).map(&mut cell).collect()));
        (question.joint, question.threads) = (true, Some(1));
        let plain = Query::new(&model).unwrap().ask(&question, &cases).unwrap().cases;

        question.threads = Some(3);
        cases.rows.reverse();
        let reversed = Query::new(&model).unwrap().ask(&question, &cases).unwrap().cases;
        assert!(reversed.iter().rev().eq(&plain));
    }
}

#[test]
fn a_question_that_does_not_fit_the_model_is_an_error() {
    let query = Query::new(glass(30)).unwrap();
    let refuses = |change: &dyn Fn(&mut Question), cases: Cases, cause: &str| {
        let mut question = Question::about(&[0]);
        change(&mut question);
        let message = query.ask(&question, &cases).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    };
    let none = || Cases::one(&[]);
    refuses(&|question| question.variables = Some(vec![30]), none(), "the model has only 30");
    refuses(&|question| question.variables = Some(vec![1, 1]), none(), "asked for twice");
    refuses(&|question| (question.variables, question.joint) = (None, true), none(), "ask for fewer");
    refuses(&|question| question.interventions = vec![(1, 0)], none(), "needs a Bayesian network");
    refuses(&|question| question.interventions = vec![(1, 2)], none(), "values are below 2");
    refuses(&|question| question.threads = Some(0), none(), "at least 1 thread");
    refuses(&|question| question.memory = Some(f64::NAN), none(), "megabytes above 0");
    refuses(&|_| (), Cases::one(&[(1, 2)]), "values are below 2");
    refuses(&|_| (), Cases::one(&[(1, 0), (1, 1)]), "given as evidence twice");
    refuses(&|_| (), Cases::new(vec![1, 2], vec![vec![None]]), "needs 2 cells but has 1");
    assert!(Query::new(glass(3).with_beta(f64::INFINITY).unwrap()).is_err());
}

#[test]
fn a_cancelled_query_stops() {
    let (control, query) = (Control::new(), Query::new(glass(5)).unwrap());
    control.cancel();
    let stopped = query.ask_for(&mut Host::new().control(&control), &Question::default(), &Cases::one(&[]));
    assert!(matches!(stopped, Err(Error::Cancelled)));
}

#[test]
fn any_text_gives_cases_that_fit_the_model_or_an_error_that_names_the_file() {
    let pieces = [
        "0", "1", "2", "-1", "1.0", "id", "?", "é", "#", "(", "\"", " ", ",", ",", ";", "\t", "\n", "\n",
        "\r",
    ];
    let (random, model, labels) = (&mut Random::seed_from_u64(7), glass(3), Labels::numbered(0, 3));
    let (query, mut answered) = (Query::new(&model).unwrap(), 0);
    for _ in 0..20_000 {
        let text =
            String::from_iter((0..random.random_range(0..12)).map(|_| *pieces.choose(random).unwrap()));
        match read_cases_from(text.as_bytes(), "in", &model, &labels) {
            Ok(cases) => {
                assert!(cases.names.is_empty() || cases.names.len() == cases.rows.len(), "{text:?}");
                answered += query.ask(&Question::default(), &cases).unwrap().cases.len();
            }
            Err(error) => assert!(matches!(error, Error::Parse { .. }), "{text:?}: {error}"),
        }
    }
    assert!(answered > 100, "{answered}");
}
