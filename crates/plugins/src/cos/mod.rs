//! Class of Service.
