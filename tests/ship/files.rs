//! Reads the files in `deploy/`.

use serde::Deserialize;
use serde_json::Value;

use crate::node::Launch;

pub fn read(name: &str) -> String {
    std::fs::read_to_string(format!("{}/deploy/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Each document of a file, with its `<<` merges done.
pub fn yaml(name: &str) -> Vec<Value> {
    let convert = |document| {
        let mut value = serde_norway::Value::deserialize(document).unwrap();
        value.apply_merge().unwrap();
        serde_json::to_value(value).unwrap()
    };
    serde_norway::Deserializer::from_str(&read(name))
        .map(convert)
        .collect()
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

pub fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

/// What follows each use of an instruction in the Dockerfile.
fn instructions(name: &str) -> Vec<String> {
    let file = read("docker/Dockerfile").replace("\\\n", "");
    let rests = file
        .lines()
        .filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    rests.map(Into::into).collect()
}

fn words(list: &str) -> Vec<String> {
    serde_json::from_str(list).unwrap()
}

pub fn image() -> Launch {
    let command = ["ENTRYPOINT", "CMD"].map(|name| words(&instructions(name)[0]));
    let mut launch = Launch::new(command.concat());
    instructions("ENV")
        .iter()
        .for_each(|assignment| launch.assign(assignment));
    launch.directories = instructions("VOLUME");
    launch
}

/// The script in the checkout that the image runs as its health check.
pub fn image_health_check() -> String {
    let check = instructions("HEALTHCHECK").remove(0);
    let installed = words(check.split_once("CMD ").unwrap().1).remove(0);
    let (folder, name) = installed.rsplit_once('/').unwrap();
    assert!(instructions("COPY").contains(&format!("deploy/docker/{name} {folder}/")));
    format!("{}/deploy/docker/{name}", env!("CARGO_MANIFEST_DIR"))
}
