//! After any moves and edits, the participants kept step by step are those of a model that has no
//! index and no cache, and judges everyone each time.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use mcptt::{Info, Position};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use serde_json::{Value, json};
use tocsin_iwf::{AlertId, Directory, Group, Located, Membership, Rule, User};

use crate::world::*;

const UNITS: usize = 12;
const MAX_AGE_S: u64 = 300;
const BOUNDARY_M: f64 = 30.0;
const METRES_PER_DEGREE: f64 = 111_195.080_233_5;

/// Metres east and north of where the equator meets the 180th meridian.
type Place = (f64, f64);

fn position((east, north): Place) -> Position {
    let lon = 180.0 + east / METRES_PER_DEGREE;
    Position::new(north / METRES_PER_DEGREE, if lon > 180.0 { lon - 360.0 } else { lon }).unwrap()
}

fn name(unit: usize) -> String {
    format!("u{unit:02}")
}

#[derive(Clone, Debug)]
enum Test {
    All(Vec<Test>),
    Any(Vec<Test>),
    Not(Box<Test>),
    Tag,
    Member,
    Affiliated,
    Within(f64),
    /// Half the side of a square around the middle.
    Square(f64),
    Nearest(usize, Box<Test>),
}

impl Test {
    fn json(&self) -> Value {
        match self {
            Self::All(parts) => json!({"all": parts.iter().map(Self::json).collect::<Value>()}),
            Self::Any(parts) => json!({"any": parts.iter().map(Self::json).collect::<Value>()}),
            Self::Not(part) => json!({"not": part.json()}),
            Self::Tag => json!({"tag": "medic"}),
            Self::Member => json!({"member_of": group()}),
            Self::Affiliated => json!({"affiliated_to": group()}),
            Self::Within(metres) => json!({"within_m": metres}),
            &Self::Square(h) => {
                let corners =
                    [(-h, -h), (h, -h), (h, h), (-h, h)].map(position).map(|c| [c.lon(), c.lat()]);
                json!({"area": {"type": "Polygon", "coordinates": [corners]}})
            }
            Self::Nearest(count, of) => json!({"nearest": {"count": count, "of": of.json()}}),
        }
    }
}

#[derive(Clone, Debug)]
enum Step {
    Move(Vec<(usize, Place)>),
    ToggleTag(usize),
    Affiliate(usize),
    Edit(Test),
    Wait(u64),
    Restart,
}

fn test() -> impl Strategy<Value = Test> {
    let leaf = prop_oneof![
        1 => select(vec![Test::Tag, Test::Member, Test::Affiliated]),
        1 => (50.0..400.0).prop_map(Test::Within),
        1 => (50.0..300.0).prop_map(Test::Square),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 1..4).prop_map(Test::All),
            prop::collection::vec(inner.clone(), 1..4).prop_map(Test::Any),
            inner.clone().prop_map(|test| Test::Not(test.into())),
            (1..4_usize, inner).prop_map(|(count, test)| Test::Nearest(count, test.into())),
        ]
    })
}

fn step() -> impl Strategy<Value = Step> {
    let (unit, place) = (0..UNITS, (-350.0..350.0, -350.0..350.0));
    prop_oneof![
        12 => prop::collection::vec((unit.clone(), place), 1..4).prop_map(Step::Move),
        1 => unit.clone().prop_map(Step::ToggleTag),
        1 => unit.prop_map(Step::Affiliate),
        1 => test().prop_map(Step::Edit),
        2 => (1..200_u64).prop_map(Step::Wait),
        1 => Just(Step::Restart),
    ]
}

/// Unit 0 is the alerting user, and the even units are members of the group.
#[derive(Default)]
struct Model {
    seconds: u64,
    places: BTreeMap<usize, (Place, u64)>,
    tagged: BTreeSet<usize>,
    affiliated: BTreeSet<usize>,
    participants: BTreeSet<usize>,
}

impl Model {
    fn fresh(&self, unit: usize) -> Option<Place> {
        self.places
            .get(&unit)
            .filter(|(_, at)| self.seconds - at < MAX_AGE_S)
            .map(|&(place, _)| place)
    }

    fn metres(&self, unit: usize) -> Option<f64> {
        let ((east, north), &((x, y), _)) = (self.fresh(unit)?, self.places.get(&0)?);
        Some((east - x).hypot(north - y))
    }

    /// `None` is unsure.
    fn judge(&self, test: &Test, unit: usize, margin: f64) -> Option<bool> {
        let inside_by = |metres: f64| (metres.abs() >= margin).then_some(metres >= 0.0);
        let all = |verdicts: Vec<Option<bool>>| match verdicts.contains(&Some(false)) {
            true => Some(false),
            false => (!verdicts.contains(&None)).then_some(true),
        };
        let not = |verdict: Option<bool>| verdict.map(|holds| !holds);
        match test {
            Test::All(parts) => {
                all(parts.iter().map(|part| self.judge(part, unit, margin)).collect())
            }
            Test::Any(parts) => {
                not(all(parts.iter().map(|part| not(self.judge(part, unit, margin))).collect()))
            }
            Test::Not(part) => not(self.judge(part, unit, margin)),
            Test::Tag => Some(self.tagged.contains(&unit)),
            Test::Member => Some(unit.is_multiple_of(2)),
            Test::Affiliated => Some(self.affiliated.contains(&unit)),
            Test::Within(limit) => inside_by(limit - self.metres(unit)?),
            Test::Square(half) => {
                let (x, y) = self.fresh(unit).map(|(x, y)| (x.abs() - half, y.abs() - half))?;
                inside_by(if x.min(y) > 0.0 { -x.hypot(y) } else { -x.max(y) })
            }
            Test::Nearest(count, of) => {
                let qualified =
                    (1..UNITS).filter(|&other| self.judge(of, other, 0.0) == Some(true));
                let mut distances: Vec<_> =
                    qualified.filter_map(|other| self.metres(other)).collect();
                distances.sort_by(f64::total_cmp);
                let limit = distances.get(count - 1).unwrap_or(&f64::MAX);
                all(vec![
                    self.judge(of, unit, margin),
                    self.metres(unit).and_then(|own| inside_by(limit - own)),
                ])
            }
        }
    }

    fn update(&mut self, rule: &Test) {
        let takes_part = |unit: &usize| match self.participants.contains(unit) {
            true => self.judge(rule, *unit, BOUNDARY_M) != Some(false),
            false => self.judge(rule, *unit, 0.0) == Some(true),
        };
        self.participants = (1..UNITS).filter(takes_part).collect();
    }

    fn directory(&self) -> Arc<Directory> {
        let tags = |unit| self.tagged.get(&unit).map(|_| "medic".to_owned()).into_iter().collect();
        let members = (0..UNITS)
            .step_by(2)
            .map(|unit| (user(&name(unit)), Membership::BySignalling))
            .collect();
        Arc::new(Directory {
            users: (0..UNITS)
                .map(|unit| (user(&name(unit)), User { tags: tags(unit), ..User::default() }))
                .collect(),
            groups: [(group(), Group { members, ..Group::default() })].into(),
        })
    }
}

fn save(world: &mut World, test: &Test) {
    let rule = Rule::from_json(&test.json()).unwrap();
    world
        .act(|iwf| iwf.save_criterion("rule".parse().unwrap(), Some(rule), None, "Admin"))
        .unwrap();
}

fn raise(world: &mut World) {
    let info = Info { adhoc_alert: Some(true), criteria: Some("rule".into()), ..Info::default() };
    assert_eq!(world.request(&name(0), info).refusal, None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_participants_are_those_of_a_naive_model(mut rule in test(), steps in prop::collection::vec(step(), 0..60)) {
        let (mut model, mut alerted) = (Model::default(), BTreeSet::new());
        let mut world = World::with(|_, disk| disk.directory = model.directory());
        save(&mut world, &rule);
        raise(&mut world);

        for step in [Step::Wait(0)].into_iter().chain(steps) {
            let had_position = model.places.contains_key(&0);
            match step {
                Step::Move(moves) => {
                    model.places.extend(moves.iter().map(|&(unit, place)| (unit, (place, model.seconds))));
                    let located = |place| Located { position: position(place), accuracy_m: None, at: world.now.wall };
                    let reports: Vec<_> = moves.iter().map(|&(unit, place)| (user(&name(unit)), located(place))).collect();
                    world.act(|iwf| iwf.report_positions(reports));
                }
                Step::ToggleTag(unit) => {
                    model.tagged = &model.tagged ^ &BTreeSet::from([unit]);
                    world.disk.directory = model.directory();
                    world.act(|iwf| iwf.replace_directory(model.directory()));
                }
                Step::Affiliate(unit) => {
                    model.affiliated.extend(Some(unit).filter(|unit| unit.is_multiple_of(2)));
                    world.request(&name(unit), Info { alert: Some(true), ..Info::default() });
                }
                Step::Edit(edited) => {
                    rule = edited;
                    save(&mut world, &rule);
                }
                Step::Wait(seconds) => {
                    model.seconds += seconds;
                    world.wait(Duration::from_secs(seconds));
                }
                Step::Restart => {
                    world.act(|iwf| iwf.flush());
                    world.crash();
                }
            }
            model.update(&rule);
            let is_first_position = !had_position && model.places.contains_key(&0);

            for message in world.accept_all() {
                match message.bodies.info.adhoc_alert.filter(|_| !message.bodies.info.is_receipt()) {
                    Some(true) => {
                        let is_new = alerted.insert(member_of(&message).to_owned());
                        prop_assert!(is_new || is_first_position, "alerted twice");
                    }
                    Some(false) => prop_assert!(alerted.remove(member_of(&message)), "released, never alerted"),
                    None => {}
                }
            }
            prop_assert_eq!(&alerted, &model.participants.iter().map(|&unit| name(unit)).collect());
            prop_assert_eq!(world.shown[&AlertId(1)].adhoc.as_ref().unwrap().taking_part, alerted.len());
        }
    }
}

#[test]
fn participant_information_goes_at_most_once_a_second() {
    let mut directory = Directory::clone(&Model::default().directory());
    directory.users.get_mut(&user(&name(0))).unwrap().rights =
        "default adhoc-participants".parse().unwrap();
    let mut world = World::with(|_, disk| disk.directory = directory.into());
    save(&mut world, &Test::Square(100.0));
    raise(&mut world);

    let mut lists = Vec::new();
    for tenth in 0..50 {
        if (1..UNITS).contains(&tenth) {
            let located =
                Located { position: position((0.0, 0.0)), accuracy_m: None, at: world.now.wall };
            world.act(|iwf| iwf.report_positions([(user(&name(tenth)), located)]));
        }
        let sent =
            world.accept_all().into_iter().filter_map(|message| message.bodies.info.participants);
        lists.extend(sent.map(|list| (tenth, list.len())));
        world.wait(Duration::from_millis(100));
    }
    assert_eq!(lists, [(4, 3), (14, UNITS - 1)]);
}
