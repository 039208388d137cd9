//! The RPCs that list and delete cached values.

use ludolph_engine::{canonical_value, quote};
use ludolph_proto::v1::{
    CachedValue, DeleteValueRequest, DeleteValueResponse, ListValuesRequest, ListValuesResponse,
};

use super::Cache;
use crate::calls::{Caller, page};
use crate::error::{Error, Reason, Result};
use crate::store::{CacheKey, Durability, Tx};

impl Cache {
    pub async fn list_values(&self, request: ListValuesRequest) -> Result<ListValuesResponse> {
        let size = page::size(request.page_size, 100)?;
        let after = page::cursor("values", &request.page_token, |cursor| {
            let (radix, value) = cursor.split_once(' ')?;
            Some(CacheKey {
                value: value.into(),
                radix: radix.parse().ok()?,
            })
        })?;
        let only = Some(&request.value).filter(|text| !text.trim().is_empty());
        let only = only.map(|text| canonical_value(text)).transpose()?;
        let first = CacheKey {
            value: only.clone().unwrap_or_default(),
            radix: 0,
        };
        let mut reader = self.store.read();
        let mut prefixes = reader
            .prefixes_after(&after.unwrap_or(first), size + 1)
            .await?;
        prefixes.retain(|prefix| only.as_ref().is_none_or(|value| *value == prefix.key.value));
        let values = prefixes.into_iter().map(|prefix| {
            let CacheKey { value, radix } = prefix.key;
            CachedValue {
                value,
                radix,
                digits: prefix.digits,
                sha256: prefix.sha256,
            }
        });
        let mut values = values.collect();
        let last = page::cut(&mut values, size, |value| value);
        let token =
            last.map(|last| page::token("values", &format!("{} {}", last.radix, last.value)));
        Ok(ListValuesResponse {
            values,
            next_page_token: token.unwrap_or_default(),
        })
    }

    /// The digits are gone for readers at once, and from the disk at the next garbage collection.
    pub async fn delete_value(
        &self,
        caller: &Caller,
        request: DeleteValueRequest,
    ) -> Result<DeleteValueResponse> {
        if !caller.is_admin {
            let message = "all clients share the cache: deleting a value needs an admin token";
            return Err(Error::new(Reason::AdminOnly, message));
        }
        if request.value.trim().is_empty() {
            return Err(Error::new(
                Reason::ValueRequired,
                "name the value to delete: an empty value does not mean pi here",
            ));
        }
        let key = &*self.key(&request.value, request.radix)?;
        let delete = |mut tx: Tx| async move {
            if !tx.delete_value(key).await? {
                return Ok(false);
            }
            tx.commit().await.map(|()| true)
        };
        if !self
            .store
            .write_with_reserve(Durability::Synced, delete)
            .await?
        {
            let message = format!(
                "no digits of {} are cached in radix {}",
                quote(&key.value),
                key.radix
            );
            return Err(Error::new(Reason::ValueNotFound, message));
        }
        if self.policy.frees_space_at_once
            && let Err(error) = self.store.free_space().await
        {
            tracing::warn!(%error, "could not free the space of deleted digits");
        }
        Ok(DeleteValueResponse {})
    }
}
