//! What every command has in common.

use crate::support::*;

#[test]
fn every_command_has_an_example_and_completions() {
    let desk = Desk::new();
    let help = desk.run("--help").ok();
    let listed =
        help.lines().skip_while(|&line| line != "Commands:").take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names = Vec::from_iter(names.filter(|name| !["", "help"].contains(name)));
    assert!(names.len() >= 11, "{help}");
    let scripts =
        ["bash", "zsh", "fish"].map(|shell| desk.run(&format!("completions {shell}")).ok());
    for name in names {
        let help = desk.run(&format!("{name} --help")).ok();
        assert_has(help.split_once("\nExample").expect(name).1, &format!("lockstep {name}"));
        scripts.iter().for_each(|script| assert_has(script, name));
    }
}

#[test]
fn wrong_usage_is_status_2_and_a_wrong_program_is_1() {
    let desk = Desk::new();
    desk.run("").fails(2, "Usage");
    desk.run("run abro.strl --engine fast").fails(2, "circuit");
    desk.run("run abro.strl --const N").fails(2, "NAME=VALUE");
    desk.run("run absent.strl").fails(2, "cannot read absent.strl");
    desk.run("run abro.strl absent.esi").fails(2, "cannot read absent.esi");
    desk.run("bench abro.strl --instances 0").fails(2, "--instances");
    desk.write("wrong.strl", "module M:\noutput Out;\nemit Ovt\nend module");
    for command in ["run", "check", "replay", "bench", "export", "explain", "convert"] {
        assert_eq!(desk.run(&format!("{command} wrong.strl")).fails(1, "wrong.strl:3:6"), "");
    }
}

#[test]
fn a_closed_pipe_is_quiet_and_hides_no_failure() {
    let desk = Desk::new();
    desk.write("long.esi", "A; B; R;".repeat(20_000));
    desk.write("bad.eso", "% Output: O\n;");
    let commands = [
        ("run abro.strl long.esi", 0),
        ("replay abro.strl long.esi -f csv", 0),
        ("convert abro.strl long.esi", 0),
        ("export abro.strl", 0),
        ("examples", 0),
        ("completions bash", 0),
        ("--help", 0),
        ("test abro.strl abro.eso bad.eso", 1),
        ("check doorway.strl", 1),
    ];
    for (command, status) in commands {
        let (_, closed) = std::io::pipe().unwrap();
        let ran = finish(desk.command(command).stdout(closed), b"");
        assert_eq!((ran.status, ran.err.as_str()), (Some(status), ""), "{command}");
    }
}

#[test]
fn no_color_turns_colour_off() {
    let desk = Desk::new();
    for command in ["run absent.strl", "test abro.strl", "--help"] {
        let has_colour = |variables: &[&str]| {
            let ran =
                finish(desk.command(command).envs(variables.iter().map(|name| (name, "1"))), b"");
            (ran.out + &ran.err).contains('\u{1b}')
        };
        let settings: [&[&str]; 3] = [&[], &["CLICOLOR_FORCE"], &["CLICOLOR_FORCE", "NO_COLOR"]];
        assert_eq!(settings.map(has_colour), [false, true, false], "{command}");
    }
}

#[test]
fn a_result_never_replaces_an_input_of_another_kind() {
    let desk = Desk::new();
    let before = ["abro.strl", "abro.eso"].map(|name| desk.read(name));
    for arguments in [
        "run abro.strl abro.eso -o ./abro.strl",
        "run abro.strl abro.eso --save-snapshot abro.eso",
        "replay abro.strl abro.eso -o abro.strl",
        "test abro.strl abro.eso --junit abro.eso",
    ] {
        desk.run(arguments).fails(2, "it is an input of this command");
    }
    assert_eq!(["abro.strl", "abro.eso"].map(|name| desk.read(name)), before);
}
