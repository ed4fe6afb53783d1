//! Binds (RFC 4513 5). What is quick is done at once, on the caller's thread; slow hashes go to the hashing pool.

use alder_acl::Identity;
use alder_model::{AttrId, Dn, LdapError, ResultCode};
use alder_storage::{EntryId, StoredEntry};
use jiff::Timestamp;

use crate::account::AccountLimits;
use crate::account::login::{Account, Notice, Refusal};
use crate::pipeline::{Judgement, Pipeline};
use crate::{Directory, Snapshot, State, password};

/// How often a password is checked anew because the stored one changed during the check.
const MAX_CHECKS: usize = 3;

/// A bind that has succeeded.
#[derive(Debug, Default)]
pub struct Login {
    pub identity: Identity,
    pub notice: Notice,
    pub limits: AccountLimits,
}

pub enum Binding {
    Done(Result<Login, LdapError>),
    /// For [`Directory::finish_bind`].
    Slow(SlowBind),
}

pub struct SlowBind {
    attempt: Attempt,
    /// Set if the verdict is in and counted, and only the decoys are left.
    failure: Option<Failure>,
}

struct Attempt {
    /// `None` for a name that is known to be nobody's.
    name: Option<Dn>,
    password: Vec<u8>,
}

struct Failure {
    refusal: LdapError,
    decoys: Vec<Vec<u8>>,
}

enum Check {
    Passed(Login),
    Failed(Failure),
    /// It takes a slow hash, or the stored password has just changed.
    Undecided,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Hashing {
    QuickOnly,
    Any,
}

impl Directory {
    /// Checks a password that is not empty. An unknown name fails as a wrong password does, and takes as long.
    pub fn bind(&self, name: Option<Dn>, password: Vec<u8>) -> Binding {
        let attempt = Attempt { name: name.filter(|dn| !dn.is_root()), password };
        match attempt.check(&self.pipeline, Hashing::QuickOnly) {
            Ok(Check::Passed(login)) => Binding::Done(Ok(login)),
            Ok(Check::Failed(failure)) if failure.decoys.is_empty() => Binding::Done(Err(failure.refusal)),
            Ok(Check::Failed(failure)) => Binding::Slow(SlowBind { attempt, failure: Some(failure) }),
            Ok(Check::Undecided) => Binding::Slow(SlowBind { attempt, failure: None }),
            Err(refusal) => Binding::Done(Err(refusal)),
        }
    }

    /// Calls `run` on the hashing pool, with the rest of the bind. It need not be done if nobody waits for it.
    /// If the pool is full, it is called at once and the bind fails.
    pub fn finish_bind(
        &self,
        bind: SlowBind,
        run: impl FnOnce(Box<dyn FnOnce() -> Result<Login, LdapError>>) + Send + 'static,
    ) {
        let pipeline = self.pipeline.clone();
        self.hash_pool.run_for_bind(move |queued| run(Box::new(move || queued.and_then(|()| bind.finish(&pipeline)))));
    }

    /// Binds an account that something other than a password has vouched for.
    pub fn bind_vouched(&self, name: &Dn) -> Result<Login, LdapError> {
        let id = self.snapshot().state().find(name).map(|entry| entry.id).ok_or(Refusal::Invalid)?;
        let login = judge(&self.pipeline, id, |account, _| {
            account.require_active()?;
            account.record_login();
            Ok(Some(Notice::default()))
        })?;
        Ok(login?.ok_or(Refusal::Invalid)?)
    }
}

impl SlowBind {
    fn finish(self, pipeline: &Pipeline) -> Result<Login, LdapError> {
        let Self { attempt, mut failure } = self;
        for _ in 0..MAX_CHECKS {
            match failure.take().map_or_else(|| attempt.check(pipeline, Hashing::Any), |it| Ok(Check::Failed(it)))? {
                Check::Passed(login) => return Ok(login),
                Check::Failed(Failure { refusal, decoys }) => {
                    for decoy in decoys {
                        std::hint::black_box(password::verify(&attempt.password, &decoy));
                    }
                    return Err(refusal);
                }
                Check::Undecided => {}
            }
        }
        Err(LdapError::new(ResultCode::Busy, "the password keeps changing; try again"))
    }
}

impl Attempt {
    fn check(&self, pipeline: &Pipeline, hashing: Hashing) -> Result<Check, LdapError> {
        let snapshot = pipeline.snapshot();
        let (state, settings) = (snapshot.state(), snapshot.settings());
        if self.name.as_ref() == Some(&settings.root_dn) {
            return match self.matches(settings.root_passwords.iter().map(Vec::as_slice), hashing) {
                Some(true) => Ok(Check::Passed(state.root_login())),
                Some(false) => Err(Refusal::Invalid.into()),
                None => Ok(Check::Undecided),
            };
        }
        let entry = self.name.as_ref().and_then(|dn| state.find(dn));
        let failure = |refusal: Refusal| {
            let decoys = state.rules.accounts.decoys.beside(entry.map(|entry| &***entry));
            Check::Failed(Failure { refusal: refusal.into(), decoys })
        };
        let Some(entry) = entry else { return Ok(failure(Refusal::Invalid)) };

        let account = Account::new(state, entry, Timestamp::now().as_second());
        account.require_open()?;
        let Some(matches) = self.matches(passwords(entry), hashing) else { return Ok(Check::Undecided) };
        let scheme = account.policy.scheme;
        let rehash = matches && settings.upgrades_hashes && is_outdated(entry, scheme);
        if rehash && scheme.is_slow() && hashing == Hashing::QuickOnly {
            return Ok(Check::Undecided);
        }
        let new_hash =
            rehash.then(|| password::hash(&self.password, scheme, settings.password_iterations).ok()).flatten();

        // Guesses that were checked side by side are judged one by one, so none gets past the lock.
        let verdict = judge(pipeline, entry.id, |account, latest| {
            account.require_open()?;
            if !passwords(latest).eq(passwords(entry)) {
                return Ok(None);
            }
            if !matches {
                return Err(account.wrong_password());
            }
            let notice = account.right_password()?;
            account.updates.extend(new_hash.clone().map(|hash| (AttrId::USER_PASSWORD, hash)));
            Ok(Some(notice))
        })?;
        match verdict {
            Ok(login) => Ok(login.map_or(Check::Undecided, Check::Passed)),
            Err(Refusal::Invalid) => Ok(failure(Refusal::Invalid)),
            Err(refusal) => Err(refusal.into()),
        }
    }

    /// `None` if finding out is slow, and must not be.
    fn matches<'a>(&self, mut stored: impl Iterator<Item = &'a [u8]> + Clone, hashing: Hashing) -> Option<bool> {
        let may_check = hashing == Hashing::Any || !stored.clone().any(password::is_slow);
        may_check.then(|| stored.any(|stored| password::verify(&self.password, stored)))
    }
}

/// Applies `rule` to the account as it is now, and records what it changes.
fn judge(
    pipeline: &Pipeline,
    id: EntryId,
    rule: impl Fn(&mut Account, &StoredEntry) -> Result<Option<Notice>, Refusal>,
) -> Result<Result<Option<Login>, Refusal>, LdapError> {
    let (verdict, locked) = pipeline.judge_account(id, |snapshot: &Snapshot| {
        let state = snapshot.state();
        let Some(entry) = state.data.get(id) else {
            return Judgement { verdict: (Ok(None), None), updates: Vec::new(), needs_room: false };
        };
        let mut account = Account::new(state, entry, Timestamp::now().as_second());
        let login =
            |notice| Login { identity: Identity::User(entry.dn().clone()), notice, limits: state.limits_of(entry) };
        let verdict = rule(&mut account, entry).map(|notice| notice.map(login));
        let locks = account.updates.iter().any(|(attribute, _)| *attribute == AttrId::ACCOUNT_UNLOCK_TIME);
        let verdict = (verdict, locks.then(|| entry.dn().clone()));
        Judgement { verdict, needs_room: account.counts_failures(), updates: account.updates }
    })?;
    if let Some(dn) = locked {
        tracing::warn!("locked {:?} after too many wrong passwords", dn.as_str());
    }
    Ok(verdict)
}

impl State<'_> {
    /// No policy and no limit applies to the root DN.
    pub fn root_login(self) -> Login {
        Login { identity: Identity::Root(self.settings().root_dn.clone()), ..Login::default() }
    }

    pub fn anonymous_login(self) -> Login {
        Login { limits: self.anonymous_limits(), ..Login::default() }
    }

    pub fn must_change_password(self, account: &Dn) -> bool {
        self.find(account).is_some_and(|entry| self.policy_of(entry).demands_change(entry))
    }
}

fn passwords(entry: &StoredEntry) -> impl Iterator<Item = &[u8]> + Clone {
    entry.values(AttrId::USER_PASSWORD).map(|value| value.raw)
}

/// An entry with several passwords is left alone, since the others cannot follow.
fn is_outdated(entry: &StoredEntry, scheme: password::Scheme) -> bool {
    passwords(entry).count() == 1 && passwords(entry).all(|stored| password::is_outdated(stored, scheme))
}
