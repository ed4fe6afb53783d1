//! The settings that come before the store: flags, `ALDER_*` variables and the TOML file.

use std::net::TcpListener;
use std::process::Command;

use crate::support::{Client, Daemon, PASSWORD, Run, SUFFIX, alder};

fn serve_from_file(daemon: &Daemon, toml: &str) -> Command {
    let mut command = alder();
    command.arg("serve").arg("--config").arg(daemon.write("alder.toml", toml));
    command.env("ALDER_ROOT_PASSWORD", PASSWORD).current_dir(daemon.folder());
    command
}

/// The Unix socket in the data directory is always there.
fn tcp_urls(daemon: &Daemon) -> Vec<String> {
    daemon.urls().into_iter().filter(|url| !url.starts_with("ldapi:")).collect()
}

#[test]
fn a_flag_beats_a_variable_and_a_variable_beats_the_file() {
    let variables = [("ALDER_DATA_DIR", "from-variable"), ("ALDER_LISTEN", "ldaps://127.0.0.1:0")];
    let flags = ["--data-dir", "from-flag", "--listen", "ldap://127.0.0.1:0"];
    for (variables, flags, winner, schemes) in [
        (&[][..], &[][..], "from-file", &["ldap", "ldaps"][..]),
        (&variables, &[], "from-variable", &["ldaps"]),
        (&variables, &flags, "from-flag", &["ldap"]),
    ] {
        let mut daemon = Daemon::stopped();
        let toml = "data-dir = 'from-file'\nlisten = ['ldap://127.0.0.1:0', 'ldaps://127.0.0.1:0']\n";

        daemon.serve_with(serve_from_file(&daemon, toml).envs(variables.iter().copied()).args(flags));

        for place in ["from-file", "from-variable", "from-flag"] {
            assert_eq!(daemon.folder().join(place).exists(), place == winner, "{place}");
        }
        assert_eq!(tcp_urls(&daemon).iter().map(|url| url.split(':').next().unwrap()).collect::<Vec<_>>(), schemes);
    }
}

#[test]
fn a_fault_in_any_setting_is_named_wherever_the_setting_comes_from() {
    let own = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let good = [("tls-cert", "own.pem"), ("tls-key", "own.key"), ("log-level", "info")];
    for (faulty, _) in good {
        let daemon = Daemon::stopped();
        daemon.write("own.pem", own.cert.pem());
        daemon.write("own.key", own.signing_key.serialize_pem());
        let value_of = |(key, value)| format!("{key} = '{}'\n", if key == faulty { "nonsense" } else { value });
        let place = "data-dir = 'data'\nlisten = ['ldap://127.0.0.1:0']\n";
        let sound = place.to_owned() + &good.map(|(key, value)| format!("{key} = '{value}'\n")).concat();
        let variable = format!("ALDER_{}", faulty.to_uppercase().replace('-', "_"));

        serve_from_file(&daemon, &(place.to_owned() + &good.map(value_of).concat())).run().assert_failure("nonsense");
        serve_from_file(&daemon, &sound).env(variable, "nonsense").run().assert_failure("nonsense");
        serve_from_file(&daemon, &sound).arg(format!("--{faulty}=nonsense")).run().assert_failure("nonsense");
    }
}

#[test]
fn an_unknown_key_in_the_file_is_refused_before_anything_is_made() {
    let daemon = Daemon::stopped();
    let toml = "data-dir = 'data'\nlisten = ['ldap://127.0.0.1:0']\nlog-lvl = 'debug'\n";

    serve_from_file(&daemon, toml).run().assert_failure("log-lvl");

    assert!(!daemon.data_dir().exists());
}

#[test]
fn every_listener_is_logged_with_its_real_port_and_serves() {
    let mut daemon = Daemon::stopped();
    daemon.serve_with(daemon.serve_command().args(["--listen", "ldap://127.0.0.1:0"]));

    let urls = tcp_urls(&daemon);

    assert!(urls.len() == 2 && urls[0] != urls[1], "{urls:?}");
    for url in urls {
        assert_eq!(Client::connect(&url).values("", "namingContexts"), [SUFFIX]);
    }
}

#[test]
fn a_listener_that_cannot_open_is_named_and_costs_no_generated_password() {
    let mut daemon = Daemon::stopped();
    let occupant = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = format!("ldap://{}", occupant.local_addr().unwrap());

    let mut printed = String::new();
    for url in [&taken, "gopher://127.0.0.1:0"] {
        let failed = daemon.command("serve").env_remove("ALDER_ROOT_PASSWORD").args(["--listen", url]).run();
        failed.assert_failure(url);
        printed += &failed.stdout;
    }

    daemon.serve_with(daemon.serve_command().env_remove("ALDER_ROOT_PASSWORD"));
    assert_eq!((printed + &daemon.stdout()).matches("Root password: ").count(), 1);
}
