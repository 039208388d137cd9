//! How the dashboard's files are served. `tests/browser` tests what they do.

use crate::support::{Scratch, Server, long_tokens};

#[tokio::test]
async fn every_file_is_served_without_a_token_and_under_a_strict_policy() {
    let scratch = Scratch::new();
    let server = Server::with(&["--tokens", &scratch.file("tokens", long_tokens("read r"))]).await;
    let directory = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/service/src/web/dashboard/static"
    );
    for entry in std::fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let path = match entry.file_name().to_str().unwrap() {
            "types.js" => continue,
            "index.html" => "/".into(),
            name => format!("/dashboard/{name}"),
        };
        let reply = server.get(&path).await;
        assert!(
            reply.body == std::fs::read_to_string(entry.path()).unwrap(),
            "{path}"
        );
        let policy = reply.header("content-security-policy");
        assert!(
            policy.starts_with("default-src 'none'") && !policy.contains("unsafe"),
            "{path}"
        );
    }
    assert_eq!(server.get("/dashboard/types.js").await.status, 404);
}
