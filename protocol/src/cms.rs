//! CAdES-BES signatures in CMS.
