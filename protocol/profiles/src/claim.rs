//! Whether a resource claims a profile that the operation takes, in a version that is valid.

use mock_ti_fhir::erp::{Profile, Validity, retired};
use mock_ti_fhir::{Element, Version};
use mock_ti_text::{did_you_mean, quote};

use crate::issue::excerpt;
use crate::package::Package;
use crate::structure::{R4, last_segment};
use crate::{Expected, Issue, Kind, Options, ReferenceDay, Rules};

/// For this many days before its end, a version gets a warning.
pub const ENDING_DAYS: i32 = 90;

const DISPENSE_INPUTS: [Profile; 2] = [Profile::CLOSE_INPUT, Profile::DISPENSE_INPUT];

pub(crate) struct Claim<'a> {
    pub issue: Option<Issue>,
    /// Where the rules for the content are, if we have any.
    pub home: Option<Home<'a>>,
}

pub(crate) enum Home<'a> {
    R4,
    Package(&'a Package),
}

impl<'a> Home<'a> {
    pub fn package(self) -> Option<&'a Package> {
        match self {
            Self::R4 => None,
            Self::Package(package) => Some(package),
        }
    }
}

pub(crate) fn judge<'a>(resource: &Element, day: ReferenceDay, options: Options<'a>) -> Claim<'a> {
    let judge = Judge {
        resource,
        day,
        rules: options.rules,
    };
    let judged = match options.expected {
        Expected::Type(type_name) => judge.plain(type_name),
        Expected::Profiles(allowed) => judge.profiled(allowed),
    };
    judged.unwrap_or_else(|issue| Claim {
        issue: Some(*issue),
        home: None,
    })
}

struct Judge<'a, 'r> {
    resource: &'r Element,
    day: ReferenceDay,
    rules: &'a Rules,
}

impl<'a> Judge<'a, '_> {
    fn plain(&self, type_name: &str) -> Result<Claim<'a>, Box<Issue>> {
        self.check_type(type_name)?;
        let own = format!("{R4}{type_name}");
        let valid = [format!("{own}|4.0.1")];
        let mut claims = self.resource.all("meta.profile").filter_map(Element::value);
        let Some(claim) = claims.find(|claim| *claim != own && *claim != valid[0]) else {
            return Ok(Claim {
                issue: None,
                home: Some(Home::R4),
            });
        };
        let message = format!(
            "This operation takes a {type_name} without a profile, but this one claims {}.",
            quote(claim)
        );
        Err(self.issue(
            Kind::ProfileWrong,
            message,
            "Leave out `meta.profile`.",
            not_among(claim, &valid),
        ))
    }

    /// A profile from before workflow 1.2 counts as an old version of its successor.
    fn profiled(&self, allowed: &[Profile]) -> Result<Claim<'a>, Box<Issue>> {
        let claims: Vec<_> = self
            .resource
            .all("meta.profile")
            .filter_map(Element::value)
            .collect();
        let [claim] = claims[..] else {
            let message = format!(
                "The {} has {} profiles instead of one.",
                self.type_name(),
                claims.len()
            );
            let mut issue = self.wrong(
                allowed,
                message,
                "expected exactly one meta.profile".to_owned(),
            );
            match (claims.len(), allowed.first().map(|it| it.resource_type())) {
                (0, Some("Consent")) => {
                    "Profile missing in Consent resource.".clone_into(&mut issue.diagnostics)
                }
                (0, Some("Communication")) => {
                    issue.text = Some("Profile missing in Communication message.".to_owned());
                    issue.diagnostics.clear();
                }
                (0, _) => "missing meta.profile".clone_into(&mut issue.diagnostics),
                _ => {}
            }
            return Err(issue);
        };
        let (url, number) = Profile::split(claim);
        let Some(&profile) = allowed.iter().find(|profile| profile.url() == url) else {
            return Err(self.foreign(allowed, claim));
        };
        let (name, versions) = (profile.name(), self.rules.versions(profile));
        let version = number.and_then(Version::parse);
        let Some(validity) = versions.iter().find(|it| Some(it.version) == version) else {
            let message = match number {
                Some(number) => format!("{name} has no version {}.", quote(number)),
                None => format!("The profile {name} is claimed without a version."),
            };
            return Err(self.wrong(allowed, message, not_among(claim, &self.valid(allowed))));
        };
        self.check_type(profile.resource_type())?;
        if DISPENSE_INPUTS.contains(&profile) {
            self.check_one_version(claim)?;
        }
        let issue = match validity.is_valid_on(self.day.day) {
            true => self.ending(profile, validity, &versions),
            false => {
                let mut issue = self.out_of_date(profile, validity, &versions);
                issue.diagnostics = not_among(claim, &self.valid(allowed));
                Some(*issue)
            }
        };
        let home = self
            .rules
            .home(profile, validity.version)
            .map(Home::Package);
        Ok(Claim { issue, home })
    }

    fn check_type(&self, expected: &str) -> Result<(), Box<Issue>> {
        let found = self.type_name();
        if found == expected {
            return Ok(());
        }
        let message = format!("The resource is of type {found}, where {expected} is expected.");
        let fix = format!("Send a resource of type {expected}.");
        let issue = Issue::new(
            Kind::ProfileWrong,
            "profile",
            found.to_owned(),
            self.resource,
            message,
            fix,
        );
        Err(Box::new(Issue {
            diagnostics: format!("unexpected resource type {found}"),
            ..issue
        }))
    }

    fn check_one_version(&self, claim: &str) -> Result<(), Box<Issue>> {
        let (_, outer) = Profile::split(claim);
        let differs = |part: &&Element| {
            part.profile()
                .is_some_and(|it| Profile::split(it).1 != outer)
        };
        let Some(part) = self.resource.all("parameter.part.resource").find(differs) else {
            return Ok(());
        };
        let inner = part.profile().unwrap_or_default();
        let judge = Judge {
            resource: part,
            ..*self
        };
        let message = format!(
            "The Parameters are in version {}, but their {} claims {}.",
            outer.unwrap_or_default(),
            judge.type_name(),
            quote(last_segment(inner)),
        );
        let diagnostics = format!(
            "no applicable view to validate resource containing profiles: {claim}, {}",
            excerpt(inner)
        );
        let fix = "Write the Parameters and all their parts in one version.";
        Err(judge.issue(Kind::ProfileWrong, message, fix, diagnostics))
    }

    fn foreign(&self, allowed: &[Profile], claim: &str) -> Box<Issue> {
        let (url, _) = Profile::split(claim);
        let (name, shown) = (last_segment(url), excerpt(claim));
        let known = Profile::ALL.iter().find(|it| it.url() == url);
        let is_dispense = allowed.iter().any(|it| DISPENSE_INPUTS.contains(it));
        let is_consent = allowed.iter().any(|it| it.resource_type() == "Consent");
        let diagnostics = match known {
            Some(known) if is_consent || is_dispense && DISPENSE_INPUTS.contains(known) => {
                format!("Profile Not allowed on this endpoint: {name}")
            }
            _ if is_dispense => {
                format!("Invalid profile for MedicationDispenseOperationParameters: {shown}")
            }
            _ if is_consent => format!("Unsupported profile type: {shown}"),
            _ => not_among(claim, &self.valid(allowed)),
        };
        if let Some(successor) = retired::successor(url).filter(|it| allowed.contains(it)) {
            let successor = successor.canonical(self.day.day);
            let message = format!(
                "The profile `{url}` belongs to workflow 1.1 or older. Its successor is `{successor}`."
            );
            return self.issue(Kind::ProfileOutdated, message, MOVE_ON, diagnostics);
        }
        let hint = match allowed.iter().any(|profile| profile.name() == name) {
            true => " Its name is right, but not what comes before it.".to_owned(),
            false => did_you_mean(name, allowed.iter().map(|profile| profile.name())),
        };
        self.wrong(
            allowed,
            format!("The profile {} is not taken here.{hint}", quote(url)),
            diagnostics,
        )
    }

    fn out_of_date(
        &self,
        profile: Profile,
        claimed: &Validity,
        versions: &[Validity],
    ) -> Box<Issue> {
        let ReferenceDay { day, element } = self.day;
        let (kind, validity, fix) = match claimed.until {
            Some(until) if claimed.retired => (
                Kind::ProfileOutdated,
                format!("ended on {until} and is refused for any day"),
                MOVE_ON,
            ),
            Some(until) if until < day => (
                Kind::ProfileOutdated,
                format!("was valid until {until}"),
                MOVE_ON,
            ),
            _ => (
                Kind::ProfilePremature,
                format!("is valid from {}", claimed.from),
                "Use the version that is valid on that day. If the day comes from an old sample, set it to today.",
            ),
        };
        let valid = versions.iter().filter(|it| it.is_valid_on(day));
        let valid: Vec<_> = valid.map(|it| it.version.to_string()).collect();
        let valid = if valid.is_empty() {
            "no version is valid".to_owned()
        } else {
            format!("use {}", valid.join(" or "))
        };
        let reference = match element {
            Some(element) => format!("For {day}, the day in `{element}`, {valid}."),
            None => format!("On {day}, {valid}."),
        };
        let message = format!(
            "{} {} {validity}. {reference}",
            profile.name(),
            claimed.version
        );
        self.issue(kind, message, fix, String::new())
    }

    fn ending(&self, profile: Profile, claimed: &Validity, versions: &[Validity]) -> Option<Issue> {
        let last = claimed
            .until
            .filter(|last| (*last - self.day.day).get_days() < ENDING_DAYS)?;
        let next = versions.iter().find(|it| it.version > claimed.version)?;
        let message = format!(
            "{} {} ends on {last}. After that day the Fachdienst refuses it. Its successor is {}, which is valid from {}.",
            profile.name(),
            claimed.version,
            next.version,
            next.from
        );
        let fix = format!("Move to version {} by {last}.", next.version);
        Some(*self.issue(Kind::ProfileEnding, message, &fix, String::new()))
    }

    fn wrong(&self, allowed: &[Profile], message: String, diagnostics: String) -> Box<Issue> {
        let fix = match self.valid(allowed).join(", ") {
            valid if valid.is_empty() => {
                "Give the resource exactly one `meta.profile`, as `<url>|<major>.<minor>`."
                    .to_owned()
            }
            valid => format!("Claim exactly one of these in `meta.profile`: {valid}"),
        };
        self.issue(Kind::ProfileWrong, message, &fix, diagnostics)
    }

    fn issue(&self, kind: Kind, message: String, fix: &str, diagnostics: String) -> Box<Issue> {
        let element = self.resource.get("meta.profile").unwrap_or(self.resource);
        let path = format!("{}.meta.profile", self.type_name());
        Box::new(Issue {
            diagnostics,
            ..Issue::new(kind, "profile", path, element, message, fix)
        })
    }

    fn valid(&self, allowed: &[Profile]) -> Vec<String> {
        let canonicals = allowed.iter().flat_map(|profile| {
            let valid = self
                .rules
                .versions(*profile)
                .into_iter()
                .filter(|it| it.is_valid_on(self.day.day));
            valid.map(|it| format!("{}|{}", profile.url(), it.version))
        });
        canonicals.collect()
    }

    fn type_name(&self) -> &'static str {
        self.resource.resource_type().unwrap_or_default()
    }
}

const MOVE_ON: &str =
    "Move to the valid version. Until then, the setting `legacy` lets the old one pass.";

fn not_among(claim: &str, valid: &[String]) -> String {
    format!(
        "invalid profile {} must be one of: {}",
        excerpt(claim),
        valid.join(", ")
    )
}
