use super::*;

fn binds(daemon: &Daemon, password: &str) -> bool {
    daemon.connect().bind(ROOT_DN, password).rc == 0
}

#[test]
fn the_root_password_is_reset_on_a_stopped_server_and_on_a_running_one() {
    let mut daemon = Daemon::start();
    daemon.stop();
    daemon.command("passwd").env_remove("ALDER_ROOT_PASSWORD").run_with_input("Offline-1\r\n").assert_success();
    daemon.serve();
    assert!(binds(&daemon, "Offline-1") && !binds(&daemon, PASSWORD));

    daemon.write("password", "\u{feff}Online-2\r\n\r\n");
    daemon.run("passwd", &["-T", "password"]).assert_success();
    assert!(binds(&daemon, "Online-2") && !binds(&daemon, "Offline-1"));
    assert!(!everything(&daemon)[1].contains("Online-2"));

    let generated = daemon.run("passwd", &["--generate"]);
    daemon.command("passwd").args(["-T", "-"]).run_with_input("\n").assert_failure("is empty");
    assert!(binds(&daemon, generated.assert_success().trim()));
    daemon.run("passwd", &[]).assert_success();
    assert!(binds(&daemon, PASSWORD));

    let report = json(&daemon.run("passwd", &["--generate", "--json"]), 0);
    assert!(binds(&daemon, report["password"].as_str().unwrap()));

    Daemon::stopped().run("passwd", &[]).assert_failure("there is no data directory");
}
