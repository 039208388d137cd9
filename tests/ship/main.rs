//! Starts the binary as each file in `deploy/` would. `scripts/lint` checks the files' own form.

#[allow(dead_code, reason = "the tests of the store use the rest")]
#[path = "../jobs/cluster.rs"]
mod cluster;
#[path = "../support/mod.rs"]
mod support;

mod files;
mod graphs;
mod node;

use serde_json::Value;

use self::cluster::{Cluster, PASSWORD};
use self::files::{items, read, text, yaml};
use self::node::{Launch, Node};
use self::support::{Scratch, Server, run, tool};

#[tokio::test]
async fn the_systemd_unit_runs_a_job() {
    let unit = read("systemd/ludolph.service");
    let setting = |name: &str| {
        let found = unit.lines().find_map(|line| line.strip_prefix(name));
        found.unwrap().to_owned()
    };
    let mut launch = Launch::new(setting("ExecStart=").split(' '));
    launch.assign(&setting("Environment="));
    // Where the unit keeps its data.
    launch.directories = vec![format!("/var/lib/{}", setting("StateDirectory="))];
    launch.start().await.runs_a_job().await;
}

#[tokio::test]
async fn every_setting_that_the_defaults_file_suggests_is_one_of_ours() {
    let help = support::ludolph(&["serve", "--help"]).await.ok();
    let file = read("systemd/ludolph.env");
    let suggested: Vec<_> = file
        .lines()
        .filter_map(|line| line.strip_prefix("#LUDOLPH"))
        .collect();
    assert!(!suggested.is_empty());
    for line in suggested {
        node::assert_known(
            &help,
            &format!("LUDOLPH{}", line.split_once('=').unwrap().0),
        );
    }
}

#[tokio::test]
async fn the_image_needs_tokens_and_then_runs_a_job() {
    let mut launch = files::image();
    launch.refused().await.fails(2, "--tokens");
    // As docs/deploy.md runs it.
    launch.assign("LUDOLPH_TOKENS=/etc/ludolph/tokens");
    launch.tokens = Some("/etc/ludolph/tokens".into());
    let node = launch.start().await;
    node.passes_check(&files::image_health_check()).await;
    node.runs_a_job().await;
}

#[tokio::test]
async fn the_images_health_check_follows_the_server_through_tls() {
    let scratch = Scratch::new();
    let (cert, key) = (scratch.path("cert.pem"), scratch.path("key.pem"));
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=pi";
    run(tool("openssl")
        .args(request.split(' '))
        .args(["-out", &cert, "-keyout", &key]))
    .await
    .ok();
    let settings = [
        ("tls-cert", &cert),
        ("tls-key", &key),
        ("tls-client-ca", &cert),
    ];
    for (count, by_flags) in [(0, false), (2, false), (2, true), (3, false), (3, true)] {
        let mut builder = Server::builder().listen("127.0.0.1:0");
        let mut check = tool(&files::image_health_check());
        for (name, path) in &settings[..count] {
            let variable = format!("LUDOLPH_{}", name.to_uppercase().replace('-', "_"));
            if by_flags {
                builder = builder.args(&[&format!("--{name}"), path]);
            } else {
                builder = builder.env(&variable, path);
                check.env(variable, path);
            }
        }
        let server = builder.start().await;
        check.env("LUDOLPH_LISTEN", server.addr().to_string());
        run(&mut check).await.ok();

        // This port is ours, and does not listen.
        let closed = tokio::net::TcpSocket::new_v4().unwrap();
        closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
        check.env("LUDOLPH_LISTEN", closed.local_addr().unwrap().to_string());
        assert_eq!(run(&mut check).await.code, 1);
    }
}

#[tokio::test]
async fn the_compose_services_run_a_job_together() {
    let (cluster, compose) = (
        Cluster::start().await,
        yaml("docker/compose.yaml").remove(0),
    );
    let database = &compose["services"]["postgres"]["environment"];
    let start = async |name: &str| {
        let (service, mut launch) = (&compose["services"][name], files::image());
        for (name, value) in service["environment"].as_object().unwrap() {
            let value = match text(value) {
                _ if *value == database["POSTGRES_PASSWORD"] => PASSWORD.into(),
                url if url.starts_with("postgres://") => {
                    let user = text(&database["POSTGRES_USER"]);
                    let rest = url.strip_prefix(&format!("postgres://{user}@postgres:5432/{user}"));
                    format!(
                        "postgres://{user}@{}/postgres{}",
                        cluster.addr(),
                        rest.unwrap()
                    )
                }
                other => other.into(),
            };
            launch.env.insert(name.clone(), value);
        }
        // The mount must be the file's directory, or a rename would go unseen.
        let mount = text(&service["volumes"][0]).split(':').nth(1).unwrap();
        launch.tokens = Some(format!("{mount}/tokens"));
        let node = launch.start().await;
        node.passes_check(&files::image_health_check()).await;
        node
    };
    let (api, worker) = (start("api").await, start("worker").await);
    api.has_its_job_run_by(&worker).await;
}

#[tokio::test]
async fn the_kubernetes_pods_pass_their_probes_and_run_a_job_together() {
    let cluster = Cluster::start().await;
    let api = pod(&yaml("kubernetes/api.yaml")[0], &cluster).await;
    let worker = pod(&yaml("kubernetes/workers.yaml")[0], &cluster).await;
    api.has_its_job_run_by(&worker).await;
}

async fn pod(deployment: &Value, cluster: &Cluster) -> Node {
    let pod = &deployment["spec"]["template"]["spec"];
    let (container, mut launch) = (&pod["containers"][0], files::image());
    launch.words.truncate(1);
    launch
        .words
        .extend(items(&container["args"]).map(|word| text(word).to_owned()));
    for variable in items(&container["env"]) {
        let value = match variable["valueFrom"]["secretKeyRef"]["key"].as_str() {
            Some("database-url") => cluster.url(),
            _ => text(&variable["value"]).into(),
        };
        launch.env.insert(text(&variable["name"]).into(), value);
    }
    let mount = text(&container["volumeMounts"][0]["mountPath"]);
    // A secret's keys are its files' names.
    launch.tokens = Some(format!("{mount}/tokens"));
    let writable = items(&container["volumeMounts"]).filter(|mount| mount["readOnly"] != true);
    launch
        .directories
        .extend(writable.map(|mount| text(&mount["mountPath"]).to_owned()));

    let (node, port) = (launch.start().await, &container["ports"][0]);
    for probe in ["startupProbe", "livenessProbe", "readinessProbe"] {
        let probe = &container[probe]["httpGet"];
        assert_eq!(probe["port"], port["name"]);
        node.passes(&format!(
            "http://127.0.0.1:{}{}",
            port["containerPort"],
            text(&probe["path"])
        ))
        .await;
    }
    node
}
