from django.urls import path

from clearing.portal.access import company_urls
from clearing.portal.company import circuit, circuits, consents, offers, overview, partners, proposals, team

urlpatterns = [
    company_urls(
        "home",
        path("", overview.overview, name="overview"),
    ),
    company_urls(
        "circuits",
        path("offers/", offers.offers, name="offers"),
        path("offers/<row:pk>/", offers.offer, name="offer"),
        path("offers/<row:pk>/replacements/", offers.replacements, name="offer_replacements"),
        path("offers/<row:pk>/offer.xlsx", offers.workbook, name="offer_workbook"),
        path(
            "offers/<row:pk>/closing-statement.<slug:extension>",
            offers.closing_statement,
            name="offer_statement",
        ),
        path("circuits/", circuits.circuits, name="circuits"),
        path("circuits/accept/", circuits.accept_matching, name="circuits_accept"),
        path("circuits/<row:pk>/", circuit.circuit, name="circuit"),
        path("circuits/<row:pk>/accept/", circuit.accept, name="circuit_accept"),
        path("circuits/<row:pk>/withdraw/", circuit.withdraw, name="circuit_withdraw"),
        path("circuits/<row:pk>/refuse/", circuit.refuse, name="circuit_refuse"),
        path("proposals/", proposals.proposals, name="proposals"),
        path("proposals/new/", proposals.new, name="proposal_new"),
        path("proposals/<row:pk>/agree/", proposals.agree, name="proposal_agree"),
        path("proposals/<row:pk>/decline/", proposals.decline, name="proposal_decline"),
    ),
    company_urls(
        "partners",
        path("partners/", partners.partners, name="partners"),
        path("partners/<str:partner_tax_id>/", partners.partner, name="partner"),
        path("partners/<str:partner_tax_id>/netting/", partners.netting, name="partner_netting"),
        path("partners/<str:partner_tax_id>/remind/", partners.remind, name="partner_remind"),
        path("partners/<str:partner_tax_id>/set-off/", partners.set_off, name="partner_set_off"),
    ),
    company_urls(
        "settings",
        path("team/", team.team, name="team"),
        path("team/<row:pk>/", team.member, name="team_member"),
        path("team/<row:pk>/revoke/", team.revoke, name="team_revoke"),
        path("team/invitations/<row:pk>/cancel/", team.cancel, name="invitation_cancel"),
        path("consents/", consents.consents, name="consents"),
        path("consents/new/", consents.new, name="consent_new"),
        path("consents/<row:pk>/revoke/", consents.revoke, name="consent_revoke"),
    ),
]
