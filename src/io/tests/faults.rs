use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use super::{attempt, fetch, fetch_with};
use crate::{
    io::{Client, http::Options, with_retries},
    testing::{
        block_on,
        files::{gzip, layer_json},
        server::{Reply, Server, closed_port},
        stacks::try_open,
    },
};

#[test]
fn statuses_mean_absent_passing_or_lasting() {
    let server = Server::start(|request| Reply::status(request.path()[1..].parse().unwrap()));
    let outcome = |status: u16| fetch(&Client::new(None), &server.at(&status.to_string()));
    for status in [200, 204, 403, 404, 410] {
        assert_eq!(outcome(status), Ok(None), "{status}");
    }
    for (status, is_transient) in [
        (408, true),
        (429, true),
        (500, true),
        (503, true),
        (400, false),
        (401, false),
    ] {
        let error = outcome(status).unwrap_err();
        assert!(
            error.is_transient() == is_transient
                && error.message.contains(&format!("answered {status}")),
            "{error}"
        );
    }
    assert!(
        server.requests()[0]
            .header("user-agent")
            .unwrap()
            .starts_with("horizon-globe/")
    );
}

#[test]
fn errors_cut_bodies_and_sign_in_pages_are_retried_until_the_tile_comes() {
    let server = Server::start(|request| match request.repeats {
        0 => Reply::status(502),
        1 => Reply::ok("ti").with("content-length", 4),
        2 => Reply::ok("<html>Sign in"),
        3 => Reply::ok(&gzip(b"tile")[..15]),
        _ => Reply::ok(gzip(&gzip(b"tile"))).with("content-encoding", "gzip"),
    });
    let client = Client::new(None);
    let url = server.at("a").parse().unwrap();
    let options = Options::default();
    let found = block_on(with_retries(9, || attempt(&client, &url, &options)));
    assert_eq!(found, Ok(Some("tile".into())));
    assert_eq!(server.requests().len(), 5);
}

#[test]
fn retry_after_keeps_the_server_from_being_asked() {
    let later = httpdate::fmt_http_date(std::time::SystemTime::now() + Duration::from_secs(900));
    for wait in ["900".to_owned(), later] {
        let server = Server::start(move |_| Reply::status(429).with("retry-after", &wait));
        let client = Client::new(None);
        for _ in 0..2 {
            let error = fetch(&client, &server.at("a")).unwrap_err();
            assert!(error.is_transient());
            assert!(
                (600..=900).contains(&error.retry_after.as_secs()),
                "{error:?}"
            );
        }
        assert_eq!(server.requests().len(), 1);
    }
}

#[test]
fn a_silent_server_times_out() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let error = fetch(
        &Client::new(None),
        &format!("http://{}/a", silent.local_addr().unwrap()),
    )
    .unwrap_err();
    assert!(
        error.is_transient() && error.message.contains("timed out"),
        "{error}"
    );
}

#[test]
fn an_oversized_download_is_refused_from_its_header() {
    let server = Server::start(|_| Reply::ok("tile").with("content-length", 1_u64 << 40));
    let error = fetch(&Client::new(None), &server.at("a")).unwrap_err();
    assert!(
        !error.is_transient() && error.message.contains("over the limit"),
        "{error}"
    );
}

#[test]
fn one_host_gets_at_most_six_requests_at_once() {
    let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
    let theirs = counts.clone();
    let server = Server::start(move |_| {
        let [now, max] = &*theirs;
        max.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(60));
        now.fetch_sub(1, SeqCst);
        Reply::ok("tile")
    });
    let client = Client::new(None);
    std::thread::scope(|scope| {
        (0..20).for_each(|_| drop(scope.spawn(|| fetch(&client, &server.at("a")).unwrap())))
    });
    assert!((2..=6).contains(&counts[1].load(SeqCst)));
}

#[test]
fn credentials_do_not_follow_a_redirect_to_another_host() {
    let other = Server::start(|_| Reply::ok("tile"));
    let elsewhere = other.at("b");
    let own = Server::start(move |request| {
        Reply::status(302).with(
            "location",
            if request.path() == "/a" {
                "/moved"
            } else {
                &elsewhere
            },
        )
    });
    let origin = url::Url::parse(&own.url).unwrap().origin();
    let options = Options {
        bearer: Some((origin, "t0ken".into())),
        ..Options::default()
    };
    assert_eq!(
        fetch_with(&Client::new(None), &own.at("a?key=k3y"), &options),
        Ok(Some("tile".into()))
    );
    assert!(
        own.requests()
            .iter()
            .all(|request| request.header("authorization") == Some("Bearer t0ken"))
    );
    fetch(
        &Client::new(None),
        &own.at("a").replace("://", "://me:s3cret@"),
    )
    .unwrap();
    assert!(
        own.requests()[2]
            .header("authorization")
            .unwrap()
            .starts_with("Basic")
    );
    let seen = format!("{:?}", other.requests());
    assert!(
        !["t0ken", "k3y", "s3cret", "authorization"]
            .iter()
            .any(|secret| seen.contains(secret)),
        "{seen}"
    );
}

#[test]
fn redirects_neither_loop_nor_lead_to_files() {
    for (location, cause) in [
        ("/a", "redirects more than"),
        ("file:///tiles/0.png", "not a web address"),
    ] {
        let server = Server::start(move |_| Reply::status(301).with("location", location));
        assert!(
            fetch(&Client::new(None), &server.at("a"))
                .unwrap_err()
                .message
                .contains(cause)
        );
    }
}

#[test]
fn what_cannot_be_opened_is_named_without_its_token() {
    let server = Server::start(|request| match request.path() {
        "/forbidden.json" => Reply::status(403),
        "/sign-in.json" => Reply::ok("<!doctype html>"),
        "/circle/layer.json" => Reply::ok(layer_json(r#", "parentUrl": "../circle""#)),
        "/local-parent.json" => Reply::ok(layer_json(r#", "parentUrl": "file:///tiles/""#)),
        "/local-tiles.json" => Reply::ok(r#"{"tiles": ["file:///tiles/{z}/{x}/{y}.png"]}"#),
        "/whole.pmtiles" => Reply::ok(vec![0; 500]),
        _ => Reply::status(404),
    });
    for (address, cause) in [
        (format!("{}/layer.json", closed_port()), "cannot fetch"),
        (server.at("absent.json"), "has nothing at"),
        (server.at("forbidden.json"), "403"),
        (server.at("sign-in.json"), "web page"),
        (server.at("circle/layer.json"), "circle"),
        (server.at("local-parent.json"), "not a web address"),
        (server.at("local-tiles.json"), "not a web address"),
        (server.at("whole.pmtiles"), "ignores range requests"),
    ] {
        let message = try_open(&[(&format!("{address}?key=s3cret"), None)])
            .err()
            .unwrap()
            .message;
        assert!(
            message.contains(cause) && !message.contains("s3cret"),
            "{message}"
        );
    }
}

#[test]
fn a_tile_out_of_range_is_absent_and_other_exceptions_are_quoted() {
    let server = Server::start(|request| {
        let code = &request.path()[1..];
        let report = format!(
            "<ExceptionReport><Exception exceptionCode='{code}'>no &lt;b&gt; s3cret</Exception></ExceptionReport>"
        );
        Reply::ok(report).with_status(if code == "Quiet" { 200 } else { 400 })
    });
    let outcome = |code: &str| {
        fetch(
            &Client::new(None),
            &server.at(&format!("{code}?key=s3cret")),
        )
    };
    assert_eq!(outcome("TileOutOfRange"), Ok(None));
    for code in ["Quiet", "InvalidParameterValue"] {
        assert!(
            outcome(code)
                .unwrap_err()
                .message
                .ends_with(&format!("{code} no <b> …"))
        );
    }
}

#[test]
fn too_many_requests_slow_the_host_down() {
    let server = Server::start(|_| Reply::status(429));
    let client = Client::new(None);
    fetch(&client, &server.at("a")).unwrap_err();
    assert_eq!(client.capacity(), 3);
}
