from clearing.models.api import ApiToken, IdempotencyKey
from clearing.models.approval import Approval, PartnerExclusion, StandingConsent
from clearing.models.archive import Archive
from clearing.models.circuit import Circuit, Leg, Reservation
from clearing.models.closing_statement import ClosingStatement
from clearing.models.comparison import Comparison
from clearing.models.heartbeat import Heartbeat
from clearing.models.job import Job
from clearing.models.legal_text import LegalText, TermsAcceptance
from clearing.models.message import Mail, Message, MessageLine
from clearing.models.metrics import MoneyReading, Timing
from clearing.models.notice import Notice, RemindedDeadline
from clearing.models.offer import Offer, OfferAnswer, Replacements
from clearing.models.order import BookingMark, Order
from clearing.models.proposal import Proposal, ProposalMember
from clearing.models.prospect import Prospect, ProspectList
from clearing.models.reversal import Reversal
from clearing.models.round import Plan, Round, Snapshot
from clearing.models.round_map import RoundMap
from clearing.models.schedule import RoundSchedule
from clearing.models.security import RateWindow, RecoveryCode
from clearing.models.signing import (
    CheckedPaper,
    SignedAnswer,
    SignedDocument,
    SignerCertificate,
    SigningForm,
    TrustedList,
    TrustedService,
)
from clearing.models.summary import Summary

__all__ = [
    "ApiToken",
    "Approval",
    "Archive",
    "BookingMark",
    "CheckedPaper",
    "Circuit",
    "ClosingStatement",
    "Comparison",
    "Heartbeat",
    "IdempotencyKey",
    "Job",
    "Leg",
    "LegalText",
    "Mail",
    "Message",
    "MessageLine",
    "MoneyReading",
    "Notice",
    "Offer",
    "OfferAnswer",
    "Order",
    "PartnerExclusion",
    "Plan",
    "Proposal",
    "ProposalMember",
    "Prospect",
    "ProspectList",
    "RateWindow",
    "RecoveryCode",
    "RemindedDeadline",
    "Replacements",
    "Reservation",
    "Reversal",
    "Round",
    "RoundMap",
    "RoundSchedule",
    "SignedAnswer",
    "SignedDocument",
    "SignerCertificate",
    "SigningForm",
    "Snapshot",
    "StandingConsent",
    "Summary",
    "TermsAcceptance",
    "Timing",
    "TrustedList",
    "TrustedService",
]
