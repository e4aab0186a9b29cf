//! The lower side: evidence is checked, and polished if its residuals are what keeps the bracket open.

use super::{Credited, Purpose, Run};
use crate::check::{Certificate, Evidence, Multipliers, check};
use crate::engine::master::COLUMN_LIMIT;
use crate::polish::{self, Aim};
use crate::transform::lift::Lifted;
use std::sync::Arc;

/// The share of the gap that residuals may cost before the evidence is polished.
const LOSS_SHARE: f64 = 0.1;

/// Residuals worth this share of the gap, over a step as long as the point, are those of a stationary point.
const STATIONARY_SHARE: f64 = 0.01;

impl Run<'_> {
    pub(crate) fn lower(&self) -> f64 {
        self.certificate
            .as_ref()
            .map_or(f64::NEG_INFINITY, |own| own.checked.bound())
    }

    /// Those of the lower bound, or the latest estimate while there is none. It is empty before any evidence.
    pub(crate) fn multipliers(&self) -> &[f64] {
        self.certificate
            .as_ref()
            .map_or(&[], |own| own.checked.multipliers())
    }

    pub(super) fn reduced_costs(&self) -> &[f64] {
        self.certificate
            .as_ref()
            .map_or(&[], |own| own.checked.reduced_costs())
    }

    /// Offers multipliers that make the Lagrangian stationary at a point, of the problem or of its lifted program.
    pub(crate) fn offer_multipliers(
        &mut self,
        lifted: Option<&Arc<Lifted>>,
        point: &[f64],
        multipliers: &[f64],
    ) {
        let given = Multipliers {
            lifted: lifted.cloned(),
            point: self.oracle.pool.copy(point),
            multipliers: self.oracle.pool.copy(multipliers),
        };
        self.offer_evidence(Evidence::Multipliers(given));
    }

    pub(crate) fn offer_evidence(&mut self, evidence: Evidence) {
        let solver = self.solver;
        self.offer_evidence_of(solver, evidence);
    }

    pub(crate) fn offer_evidence_of(&mut self, solver: &'static str, evidence: Evidence) {
        let mut certificate = self.checked_without_noise(evidence);
        if self.loses_to_residuals(&certificate) && self.is_worth_a_polish(&certificate) {
            let polished = self.polished(&certificate);
            certificate = better(certificate, polished);
        }
        self.take(solver, certificate);
    }

    /// For a method that can go on to better evidence for less than a polish costs.
    pub(crate) fn offer_unpolished_evidence(&mut self, evidence: Evidence) {
        let certificate = self.checked_without_noise(evidence);
        self.take(self.solver, certificate);
    }

    fn checked_without_noise(&mut self, evidence: Evidence) -> Certificate {
        let certificate = self.checked(evidence);
        let cleaned = self
            .loses_to_residuals(&certificate)
            .then(|| polish::without_noise(certificate.evidence()))
            .flatten();
        better(certificate, cleaned.map(|evidence| self.checked(evidence)))
    }

    fn checked(&mut self, evidence: Evidence) -> Certificate {
        let gap = self.gap_for_the_check();
        check(&mut self.oracle, evidence, gap)
    }

    /// The most that the gap at an objective of 0 can be, which needs no evaluation.
    pub(crate) fn gap_for_the_check(&self) -> f64 {
        self.stop.gap.unwrap_or(0.0).max(crate::base::Stop::GAP) / self.problem.unit.abs()
    }

    fn take(&mut self, solver: &'static str, checked: Certificate) {
        // Ranges have no multipliers, so they do not displace an estimate unless they give a bound.
        let is_better = if matches!(checked.evidence(), Evidence::Ranges) {
            checked.bound() > self.lower()
        } else {
            checked.bound() >= self.lower()
        };
        let worse = if is_better {
            let old = self.certificate.replace(Credited { checked, solver });
            old.map(|old| old.checked)
        } else {
            Some(checked)
        };
        if let Some(worse) = worse {
            worse.recycle(&mut self.oracle.pool);
        }
    }

    fn loses_to_residuals(&mut self, certificate: &Certificate) -> bool {
        let lagrangian = certificate.lagrangian();
        lagrangian > self.lower()
            && lagrangian - certificate.bound() > LOSS_SHARE * self.gap_at(lagrangian)
    }

    fn is_worth_a_polish(&mut self, certificate: &Certificate) -> bool {
        let gap = self.gap_at(certificate.lagrangian());
        let is_stationary = certificate.residual_worth() <= STATIONARY_SHARE * gap;
        match certificate.evidence() {
            Evidence::ConeDuals(_) => true,
            // A factorization would break the promise of linear memory in the methods that take more columns.
            Evidence::Multipliers(_) => is_stationary && self.problem.variables() <= COLUMN_LIMIT,
            Evidence::Tangents(_) => {
                is_stationary && certificate.lagrangian() + gap >= self.upper()
            }
            Evidence::Ranges
            | Evidence::Equivalent(_)
            | Evidence::Lagrangian(..)
            | Evidence::Auxiliary(_)
            | Evidence::Whole(_) => false,
        }
    }

    fn polished(&mut self, certificate: &Certificate) -> Option<Certificate> {
        let duals = certificate.cone_duals(self.problem)?;
        let value = duals.form.objective(&duals.x).max(certificate.lagrangian());
        let gap = self.gap_at(value);
        // The multipliers of an auxiliary problem must prove their bound within the stated bounds alone.
        let ceiling = Some(value + value.abs() + 1.0)
            .filter(|ceiling| ceiling.is_finite() && self.purpose != Purpose::Auxiliary);
        let aim = Aim {
            enough: value - 0.5 * gap,
            loss: LOSS_SHARE * gap,
            gap: self.gap_for_the_check(),
            ceiling,
        };
        let (polished, moves) =
            polish::refine(&mut self.oracle, duals, &aim, &self.clock.with_grace());
        self.record("polish", 1, moves);
        polished
    }

    /// Whether the best point and the latest multipliers meet the optimality conditions, with no bound to show it.
    pub(super) fn is_stationary(&mut self) -> bool {
        let (Some(best), Some(own)) = (self.best(), &self.certificate) else {
            return false;
        };
        let value = best.value;
        let error = (value - own.checked.lagrangian()).abs()
            + own.checked.residual_worth() / STATIONARY_SHARE;
        error <= self.gap_at(value)
    }
}

fn better(first: Certificate, second: Option<Certificate>) -> Certificate {
    second
        .filter(|second| second.bound() > first.bound())
        .unwrap_or(first)
}
