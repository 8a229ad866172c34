use super::*;

struct TestPort(PhoneAssignments);

impl TestPort {
    fn new(people: &[(&str, &str)]) -> Self {
        let people: Vec<_> =
            people.iter().map(|(name, phone)| ((*name).into(), phone.to_string().into())).collect();
        let mut assignments = PhoneAssignments::default();
        assignments.follow(&phone::PhoneFormat::default(), &[], &people);
        Self(assignments)
    }

    fn send(
        &mut self,
        now_s: f64,
        route: (Transport, &str),
        text: &str,
    ) -> Result<String, Option<PhoneRefusal>> {
        let (delivery, refusal) = self.0.handle(
            now_s,
            (route.0, route.1.parse().unwrap()),
            &Packet::new(text.as_bytes(), true),
            &mut Vec::new(),
        );
        delivery.map(|delivery| delivery.person.to_string()).ok_or(refusal)
    }

    /// Who gets the last of several rows from this address.
    fn stream(&mut self, from_s: f64, from: &str) -> Result<String, Option<PhoneRefusal>> {
        let each = (0..20).map(|row| from_s + f64::from(row) / 100.0);
        let text = |t_s| format!("t_s,x_g,y_g,z_g\n{t_s},0.1,0.2,-0.97\n");
        let mut outcomes: Vec<_> =
            each.map(|t_s| self.send(t_s, (Transport::Datagram, from), &text(t_s))).collect();
        outcomes.pop().unwrap()
    }
}

#[test]
fn the_first_sender_keeps_a_person_until_it_goes_quiet() {
    let mut port = TestPort::new(&[("ana", "any")]);
    assert_eq!(port.stream(0.0, "192.0.2.1:50"), Ok("ana".into()));
    assert_eq!(port.stream(0.3, "192.0.2.2:50"), Err(Some(PhoneRefusal::NobodyFree)));
    assert_eq!(port.stream(0.6, "192.0.2.1:51"), Err(Some(PhoneRefusal::NobodyFree)));
    assert_eq!(port.stream(3.0, "192.0.2.2:50"), Ok("ana".into()));
    assert_eq!(port.stream(3.3, "192.0.2.1:50"), Err(Some(PhoneRefusal::NobodyFree)));
}

#[test]
fn phones_return_to_their_own_people_after_the_network_has_been_down() {
    let mut port = TestPort::new(&[("ana", "any"), ("ben", "any")]);
    assert_eq!(port.stream(0.0, "192.0.2.1:50"), Ok("ana".into()));
    assert_eq!(port.stream(0.3, "192.0.2.2:50"), Ok("ben".into()));
    assert_eq!(port.stream(60.0, "192.0.2.2:61"), Ok("ben".into()));
    assert_eq!(port.stream(60.3, "192.0.2.1:62"), Ok("ana".into()));
}

#[test]
fn a_new_phone_takes_an_unused_person_before_one_whose_phone_is_only_quiet() {
    let mut port = TestPort::new(&[("ana", "any"), ("ben", "any")]);
    assert_eq!(port.stream(0.0, "192.0.2.1:50"), Ok("ana".into()));
    assert_eq!(port.stream(9.0, "192.0.2.2:50"), Ok("ben".into()));
}

#[test]
fn a_named_phone_gets_only_its_person_and_nobody_else_gets_them() {
    let mut port = TestPort::new(&[("ana", "192.0.2.9"), ("ben", "any")]);
    assert_eq!(port.stream(0.0, "192.0.2.1:50"), Ok("ben".into()));
    assert_eq!(port.stream(0.3, "192.0.2.2:50"), Err(Some(PhoneRefusal::NobodyFree)));
    assert_eq!(port.stream(0.6, "[::ffff:192.0.2.9]:50"), Ok("ana".into()));
}

#[test]
fn http_senders_behind_one_address_are_told_apart_by_device_id() {
    let mut port = TestPort::new(&[("ana", "one"), ("ben", "two")]);
    for (id, person, number) in [("two", "ben", 1), ("one", "ana", 2), ("two", "ben", 3)] {
        let reading = |n| {
            format!(
                r#"{{"name":"totalacceleration","time":17000000{number}{n}00000000,"values":{{"x":1,"y":2,"z":9.5}}}}"#
            )
        };
        let body = format!(
            r#"{{"deviceId":"{id}","payload":[{}]}}"#,
            (0..10).map(reading).collect::<Vec<_>>().join(",")
        );
        assert_eq!(
            port.send(f64::from(number), (Transport::Http, &format!("192.0.2.1:{number}")), &body),
            Ok(person.into())
        );
    }
}

#[test]
fn a_crowd_of_senders_is_capped_and_cannot_displace_a_phone() {
    let mut port = TestPort::new(&[("ana", "any")]);
    assert!(port.stream(0.0, "192.0.2.1:50").is_ok());
    let crowd = (0..1000).map(|n| port.send(0.2, (Transport::Datagram, &format!("[2001:db8::{n}]:1")), "x"));
    assert_eq!(
        crowd.filter(|sent| *sent == Err(Some(PhoneRefusal::TooManySenders))).count(),
        1001 - MAX_SENDERS
    );
    assert_eq!(port.stream(0.3, "192.0.2.1:50"), Ok("ana".into()));
    assert_eq!(port.stream(9.0, "192.0.2.2:50"), Ok("ana".into()));
}

#[test]
fn a_sender_past_the_packet_rate_is_refused() {
    let mut port = TestPort::new(&[("ana", "any")]);
    let flood = (0..2 * MAX_PACKETS_PER_S).map(|_| port.send(1.0, (Transport::Datagram, "192.0.2.1:1"), "x"));
    assert!(flood.filter(|sent| *sent == Err(Some(PhoneRefusal::TooFast))).count() >= MAX_PACKETS_PER_S - 1);
}

#[test]
fn a_phone_with_an_id_returns_to_its_person_from_any_address() {
    let mut port = TestPort::new(&[("ana", "any"), ("ben", "any"), ("cy", "any")]);
    let mut send = |now_s: f64, id: &str, from: &str| {
        let each = (0..20).map(|row| now_s + f64::from(row) / 100.0);
        let text = |t_s| format!(r#"{{"deviceId":"{id}","t":{t_s},"acc":[0.1,0.2,-0.97]}}"#);
        each.map(|t_s| port.send(t_s, (Transport::Datagram, from), &text(t_s)))
            .collect::<Vec<_>>()
            .pop()
            .unwrap()
    };
    assert_eq!(send(0.0, "one", "192.0.2.1:50"), Ok("ana".into()));
    assert_eq!(send(0.3, "two", "192.0.2.2:50"), Ok("ben".into()));
    assert_eq!(send(60.0, "two", "192.0.2.1:51"), Ok("ben".into()));
    assert_eq!(send(60.3, "one", "192.0.2.2:51"), Ok("ana".into()));
    assert_eq!(send(61.0, "one", "192.0.2.3:50"), Err(Some(PhoneRefusal::NobodyFree)));
    assert_eq!(send(63.5, "one", "192.0.2.3:50"), Ok("ana".into()));
}
