//! `DELETE /ChargeItem/{id}`

use mock_ti_runtime::sql;

use super::charge_item::{ChargeItem, NOT_THE_PATIENT, parse_id};
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::Attempt;
use crate::reply::Reply;

pub(crate) async fn delete(call: &Call<'_>) -> Attempt {
    let (item, _) = ChargeItem::load(call, parse_id(call, call.id, "id")?, "").await?;
    item.check_caller(call, NOT_THE_PATIENT)?;
    let delete = "DELETE FROM charge_items WHERE sandbox = $1 AND id = $2";
    let delete = sql!(delete, call.exchange.sandbox.id(), item.id.to_string()).guard();
    item.commit(call, delete, Act::ChargeItemDeleted, Reply::empty(204))
        .await
}
