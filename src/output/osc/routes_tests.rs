use rosc::OscType;

use super::*;

fn frames() -> Frames {
    let mut frames = Frames {
        people: ["ana", "ben"].map(|name| (name.into(), Default::default())).into(),
        ..Frames::default()
    };
    frames.people[1].1.set_all([(Signal::Wave, 0.25), (Signal::Bpm, 50.0), (Signal::Phase, 3.0)]);
    frames
}

fn routes(keys: &str) -> Routes {
    Routes::new(&toml::from_str(&format!("address = \"a:1\"\n{keys}")).unwrap(), &frames().names())
}

fn sent(routes: &mut Routes, frames: &Frames, reason: SendReason) -> Vec<(String, OscType)> {
    let mut messages = Vec::new();
    for group in 0..=frames.people.len() {
        routes.emit(0.0, frames, group, reason, &mut |packet| {
            assert!(packet.len() < MAX_PACKET_BYTES);
            messages.extend(crate::wire::osc::decode(packet).unwrap());
        });
    }
    messages.into_iter().map(|message| (message.addr, message.args[0].clone())).collect()
}

#[test]
fn everything_goes_out_at_first_and_then_only_changes() {
    let (mut routes, mut frames) = (routes(""), frames());
    let addresses = columns(&frames.names()).len();
    assert_eq!(sent(&mut routes, &frames, SendReason::Frame).len(), addresses);
    frames.people[0].1.set(Signal::Phase, 1.0);
    assert_eq!(
        sent(&mut routes, &frames, SendReason::Frame),
        [("/ana/breath/phase".into(), OscType::Int(1))]
    );
    assert_eq!(sent(&mut routes, &frames, SendReason::Refresh).len(), addresses);
}

#[test]
fn a_target_filters_renames_and_rescales_one_person() {
    let mut routes = routes(
        r#"person = "ben"
        only = ["/breath/phase", "/breath/wave"]
        map = [{from = "/breath/wave", to = "/dark", range = [100, 0]}, {from = "/breath/bpm", from_range = [0, 20], range = [0, 1]}]"#,
    );
    let expected = [
        ("/breath/phase", OscType::Int(3)),
        ("/dark", OscType::Float(75.0)),
        ("/breath/bpm", OscType::Float(1.0)),
    ];
    assert_eq!(
        sent(&mut routes, &frames(), SendReason::Frame),
        expected.map(|(address, value)| (address.to_owned(), value))
    );
}

#[test]
fn renamed_addresses_keep_people_apart() {
    let mut routes = routes(
        r#"only = []
        map = [{from = "/breath/wave", to = "/w"}]"#,
    );
    let addresses: Vec<_> =
        sent(&mut routes, &frames(), SendReason::Frame).into_iter().map(|(address, _)| address).collect();
    assert_eq!(addresses, ["/ana/w", "/ben/w"]);
}

#[test]
fn sending_allocates_nothing_once_started() {
    let (mut routes, mut frames) = (routes(""), frames());
    sent(&mut routes, &frames, SendReason::Refresh);
    frames.people[0].1.set(Signal::Wave, 0.5);
    let mut bytes = 0;
    let used = allocation_counter::measure(|| {
        routes.emit(0.0, &frames, 0, SendReason::Refresh, &mut |packet| bytes += packet.len())
    });
    assert!(used.count_total == 0 && bytes > 1000, "{used:?}");
}

/// One unnamed person's target that gets only its mappings, stepped as the hub steps it.
struct RoutesRig {
    routes: Routes,
    frames: Frames,
    now_s: f64,
}

impl RoutesRig {
    fn new(keys: &str) -> Self {
        let frames = Frames { people: vec![Default::default()], ..Frames::default() };
        let target: Target = toml::from_str(&format!("address = 'a:1'\nonly = []\n{keys}")).unwrap();
        target.validate(&frames.names()).unwrap();
        Self { routes: Routes::new(&target, &frames.names()), frames, now_s: 0.0 }
    }

    /// The arguments of each message that goes out 10 ms later, with these signals changed.
    fn send(&mut self, reason: SendReason, values: &[(Signal, f32)]) -> Vec<Vec<OscType>> {
        self.frames.people[0].1.set_all(values.iter().copied());
        self.now_s += 0.01;
        let mut messages = Vec::new();
        for group in 0..2 {
            let mut keep = |packet: &[u8]| messages.extend(crate::wire::osc::decode(packet).unwrap());
            self.routes.emit(self.now_s, &self.frames, group, reason, &mut keep);
        }
        messages.into_iter().map(|message| message.args).collect()
    }

    fn counts<const N: usize>(&mut self, signal: Signal, values: [f32; N]) -> [usize; N] {
        values.map(|value| self.send(SendReason::Step, &[(signal, value)]).len())
    }

    fn reload(&mut self, keys: &str) {
        let before = std::mem::replace(&mut self.routes, Self::new(keys).routes);
        self.routes.inherit_events(&before);
    }
}

#[test]
fn a_counter_gives_one_message_for_each_step_and_none_for_its_first_value_or_a_refresh() {
    let mut rig = RoutesRig::new("map = [{from = '/breath/exhales', on = 'step', to = '/go'}]");
    let wrap = crate::engine::signals::COUNTER_MAX;
    assert_eq!(rig.counts(Signal::Exhales, [7.0, 7.0, 8.0, 10.0, 0.0, wrap, 0.0]), [0, 0, 1, 2, 0, 0, 1]);
    for reason in [SendReason::Refresh, SendReason::Frame, SendReason::Urgent, SendReason::Rest] {
        assert!(rig.send(reason, &[]).is_empty(), "{reason:?}");
    }
    assert_eq!(rig.send(SendReason::Urgent, &[(Signal::Exhales, 1.0)]), [[]]);
}

#[test]
fn a_level_that_hovers_at_its_threshold_rises_once_even_through_a_reload() {
    let keys = "map = [{from = '/breath/wave', on = 'rise', threshold = 0.8, to = '/up', value = [1, 'a', true, 0.5]},
        {from = '/breath/wave', on = 'fall', threshold = 0.8, to = '/up', value = 0, type = 'float'}]";
    let mut rig = RoutesRig::new(keys);
    assert_eq!(rig.counts(Signal::Wave, [0.0, 0.79, 0.8, 0.75, 0.85, 0.72]), [0, 0, 1, 0, 0, 0]);
    rig.reload(keys);
    assert_eq!(rig.counts(Signal::Wave, [0.72, 0.9]), [0, 0]);
    rig.reload(keys);
    assert_eq!(rig.send(SendReason::Step, &[(Signal::Wave, 0.6)]), [[OscType::Float(0.0)]]);
    let fixed = [OscType::Int(1), OscType::String("a".into()), OscType::Bool(true), OscType::Float(0.5)];
    assert_eq!(rig.send(SendReason::Step, &[(Signal::Wave, 1.0)]), [fixed]);
}

#[test]
fn a_flip_a_loop_and_the_exit_are_no_events() {
    let mut rig = RoutesRig::new(
        "map = [{from = '/breath/wave', on = 'rise', to = '/up'}, {from = '/presence/active', on = 'fall', to = '/stop'}]",
    );
    assert_eq!(rig.counts(Signal::Present, [1.0, 0.0, 1.0]), [0, 1, 0]);
    assert!(rig.send(SendReason::Rest, &[(Signal::Present, 0.0)]).is_empty());
    assert!(rig.send(SendReason::Cut, &[(Signal::Wave, 1.0)]).is_empty());
    assert_eq!(rig.counts(Signal::Wave, [1.0, 0.0]), [0, 0]);
    assert_eq!(rig.counts(Signal::Flips, [1.0]), [0]);
    assert_eq!(rig.counts(Signal::Wave, [1.0; 200]), [0; 200]);
    assert_eq!(rig.counts(Signal::Wave, [0.0, 1.0]), [0, 1]);
}

#[test]
fn values_have_their_type_curve_and_rest_and_a_list_is_one_message() {
    use OscType::{Bool, Float, Int};
    let mut rig = RoutesRig::new(
        "map = [{from = '/breath/wave', to = '/a', type = 'int', range = [0, 255], curve = 2, rest = 9},
        {from = '/presence/active', to = '/b', type = 'bool'},
        {from = ['/breath/phase', '/breath/wave', '/pacer/name', '/breathd/marks'], to = '/c'}]",
    );
    let list = |wave| vec![Int(0), Float(wave), OscType::String("off".into()), Int(0)];
    assert_eq!(
        rig.send(SendReason::Frame, &[(Signal::Wave, 0.5)]),
        [list(0.5), vec![Int(9)], vec![Bool(false)]]
    );
    assert_eq!(rig.send(SendReason::Frame, &[(Signal::Present, 1.0)]), [[Int(64)], [Bool(true)]]);
    assert_eq!(rig.send(SendReason::Frame, &[(Signal::Wave, 0.501)]), [list(0.501)]);
}

#[test]
fn a_smoothed_value_takes_its_time_arrives_and_rests_at_once_at_the_exit() {
    let mut rig = RoutesRig::new("map = [{from = '/presence/active', to = '/a', smooth_s = 0.5}]");
    rig.send(SendReason::Frame, &[]);
    let sent: Vec<_> =
        (0..1000).flat_map(|_| rig.send(SendReason::Frame, &[(Signal::Present, 1.0)])).collect();
    assert!(matches!(sent[49][..], [OscType::Float(0.62..0.64)]) && sent.len() < 500, "{:?}", sent[49]);
    assert_eq!(sent[sent.len() - 1], [OscType::Float(1.0)]);
    assert_eq!(rig.send(SendReason::Rest, &[(Signal::Present, 0.0)]), [[OscType::Float(0.0)]]);
}

#[test]
fn a_target_keeps_to_its_own_rate_but_its_phase_does_not_wait() {
    let mut rig = RoutesRig::new("hz = 4\nmap = [{from = '/breath/wave'}, {from = '/breath/phase'}]");
    rig.send(SendReason::Step, &[]);
    let reasons =
        [SendReason::Step, SendReason::Frame, SendReason::Step, SendReason::Urgent].into_iter().cycle();
    let sent = (1..=1000)
        .zip(reasons)
        .flat_map(|(step, own)| rig.send(own, &[(Signal::Wave, step as f32 / 1000.0)]));
    assert!((39..=40).contains(&sent.count()));
    assert_eq!(
        rig.send(SendReason::Urgent, &[(Signal::Wave, 0.0), (Signal::Phase, 3.0)]),
        [[OscType::Int(3)]]
    );
}

#[test]
fn mappings_allocate_nothing_once_started() {
    let mut rig = RoutesRig::new(
        "map = [{from = '/breath/exhales', on = 'step', to = '/a', value = 'text'}, {from = '/breath/wave', type = 'bool'},
        {from = ['/breath/wave', '/pacer/name'], to = '/b', smooth_s = 1}]",
    );
    rig.send(SendReason::Refresh, &[]);
    rig.frames.people[0].1.set_all([(Signal::Wave, 1.0), (Signal::Exhales, 1.0)]);
    let mut bytes = 0;
    let used = allocation_counter::measure(|| {
        rig.routes.emit(1.0, &rig.frames, 0, SendReason::Frame, &mut |packet| bytes += packet.len())
    });
    assert!(used.count_total == 0 && bytes > 70, "{used:?} {bytes}");
}
