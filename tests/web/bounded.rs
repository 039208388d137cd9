//! Who and what may take values out of the cache. tests/jobs/values/bounded.rs has the dropping itself.

use crate::support::*;

#[tokio::test]
async fn flags_that_would_drop_the_wrong_values_stop_the_start() {
    for (name, value, words) in [
        ("LUDOLPH_CACHE_LIMIT", "0", "1kB or more"),
        ("LUDOLPH_CACHE_LIMIT", "20", "with its unit"),
        ("LUDOLPH_KEEP_VALUE", "agm(1,2);pie", "\"pie\""),
        ("LUDOLPH_CACHE_GRACE", "5", "unit"),
    ] {
        Server::builder()
            .env(name, value)
            .refused()
            .await
            .fails(2, words);
    }
}

#[tokio::test]
async fn a_named_client_deletes_no_value() {
    let scratch = Scratch::new();
    let tokens = scratch.file(
        "tokens",
        "write a-secret-0123456789 name=a\nadmin b-secret-0123456789 name=b\n",
    );
    let server = Server::with(&["--tokens", &tokens]).await;
    for (token, status, reason) in [
        ("a-secret-0123456789", 403, "ADMIN_ONLY"),
        ("b-secret-0123456789", 404, "VALUE_NOT_FOUND"),
    ] {
        let call = server.call("DELETE", "/v1/values?value=pi");
        let reply = call
            .header("authorization", &format!("Bearer {token}"))
            .send()
            .await;
        assert_eq!(reply.refusal(), (status, reason.into()));
    }
}
