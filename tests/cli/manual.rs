//! Man pages and shell completions.

use std::process::Command;

use crate::support::{Scratch, ludolph, run};

#[tokio::test]
async fn bash_completes_commands_and_flags() {
    let scratch = Scratch::new();
    let script = scratch.file("ludolph.bash", ludolph(&["completions", "bash"]).await.ok());
    let press_tab = r#"source "$0"; COMP_WORDS=(ludolph "$@"); COMP_CWORD=$#
        _ludolph ludolph "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in [
        (&["che"][..], "check\n"),
        (&["serve", "--lis"], "--listen\n"),
    ] {
        let mut bash = Command::new("bash");
        assert_eq!(
            run(bash.args(["-c", press_tab, &script]).args(typed))
                .await
                .ok(),
            offered
        );
    }
}

#[tokio::test]
async fn each_command_has_a_page_without_the_makers_settings() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&["manual", "."]);
    run(command.env("LUDOLPH_TLS_KEY", "secret.pem")).await.ok();
    assert!(scratch.read("ludolph.1").contains("ludolph\\-check(1)"));
    let page = scratch.read("ludolph-serve.1");
    assert!(
        page.contains("LUDOLPH_TLS_KEY") && !page.contains("secret.pem"),
        "{page}"
    );
}
