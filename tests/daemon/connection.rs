//! The flags with which a command reaches a server.

use crate::support::*;

const AS_ROOT: [&str; 4] = ["-D", ROOT_DN, "-w", PASSWORD];

/// `alder config` on a machine that has no data directory.
fn from_afar(daemon: &Daemon, url: &str) -> std::process::Command {
    let mut command = alder();
    command.current_dir(daemon.folder()).env_remove("LDAPTLS_CACERT").args(["config", "-x", "-H", url]);
    command
}

#[test]
fn over_the_network_only_the_root_dn_gets_the_configuration() {
    let daemon = Daemon::with_base();
    let (ada, remote) = (daemon.bind_as_root().add_person("ada"), || from_afar(&daemon, &daemon.url()));
    let local = daemon.run("config", &[]);

    assert_eq!(remote().args(AS_ROOT).run().assert_success(), local.assert_success());
    remote().run().assert_failure("only the root DN");
    remote().args(["-D", &ada, "-w", PASSWORD]).run().assert_failure("only the root DN");
    let change = "dn: cn=config\nnsslapd-rootpw: mine\n";
    remote().args(["-D", &ada, "-w", PASSWORD, "apply", "-"]).run_with_input(change).assert_failure("only the root DN");
    remote().args(["-D", ROOT_DN, "-w", "wrong"]).run().assert_failure("cannot bind as cn=Directory Manager");
    remote().args(["-D", ROOT_DN, "-w", ""]).run().assert_failure("the password is empty");
}

#[test]
fn a_password_file_reads_the_same_however_it_was_saved() {
    let daemon = Daemon::with_base();
    let with_file = |text: String| {
        from_afar(&daemon, &daemon.url()).args(["-D", ROOT_DN, "-y"]).arg(daemon.write("password", text)).run()
    };
    for text in [PASSWORD.to_owned(), format!("{PASSWORD}\n"), format!("\u{feff}{PASSWORD}\r\n \r\n")] {
        with_file(text).assert_success();
    }
    with_file(format!("{PASSWORD} \n")).assert_failure("spaces around the password");
    with_file(format!("# for root\n{PASSWORD}\n")).assert_failure("only the password");
}

#[test]
fn tls_needs_a_certificate_that_is_trusted() {
    let mut daemon = Daemon::stopped();
    daemon.serve_with(daemon.serve_command().args(["--listen", "ldaps://127.0.0.1:0"]));
    let (certificate, stranger) = (daemon.data_dir().join("tls/cert.pem"), Daemon::start());

    for (url, flags) in [(daemon.url(), &["-ZZ"][..]), (daemon.url_for("ldaps"), &[])] {
        let run = |adjust: &dyn Fn(&mut std::process::Command) -> &mut std::process::Command| {
            adjust(from_afar(&daemon, &url).args(flags).args(AS_ROOT)).run()
        };
        run(&|command| command).assert_failure("not trusted");
        run(&|command| command.arg("--data-dir").arg(stranger.data_dir())).assert_failure("not trusted");
        run(&|command| command.arg("--data-dir").arg(daemon.data_dir())).assert_success();
        run(&|command| command.env("LDAPTLS_CACERT", &certificate)).assert_success();
    }
    let empty = daemon.write("empty.pem", "");
    from_afar(&daemon, &daemon.url()).args(["-Z", "--ca-file"]).arg(empty).run().assert_failure("holds no certificate");
}

#[test]
fn a_local_socket_needs_no_password_and_a_name_given_there_counts() {
    let mut daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");
    from_afar(&daemon, &daemon.url_for("ldapi")).run().assert_success();
    daemon.run("config", &["-D", &ada, "-w", PASSWORD]).assert_failure("only the root DN");

    let socket = daemon.url_for("ldapi");
    daemon.stop();
    from_afar(&daemon, &socket).run().assert_failure("cannot connect to ldapi://");
    daemon.run("config", &["-D", &ada, "-w", PASSWORD]).assert_failure("only the root DN");
}
