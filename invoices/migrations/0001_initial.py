import django.db.models.deletion
import django.db.models.expressions
import django.db.models.functions.comparison
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("companies", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ColumnMapping",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("headers_digest", models.CharField(max_length=64)),
                ("columns", models.JSONField()),
                (
                    "company",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                    ),
                ),
            ],
            options={
                "default_permissions": [],
                "constraints": [
                    models.UniqueConstraint(
                        models.F("headers_digest"),
                        django.db.models.functions.comparison.Coalesce(
                            "company", 0, output_field=models.BigIntegerField()
                        ),
                        name="column_mapping_once",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.UUIDField(editable=False, null=True, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("checking", "Being checked"),
                            ("question", "Needs an answer"),
                            ("preview", "Ready to confirm"),
                            ("saving", "Being saved"),
                            ("done", "Imported"),
                            ("failed", "Failed"),
                            ("discarded", "Discarded"),
                            ("undone", "Undone"),
                        ],
                        db_index=True,
                        default="checking",
                        max_length=12,
                        verbose_name="state",
                    ),
                ),
                ("language", models.CharField(max_length=8)),
                ("options", models.JSONField(default=dict)),
                (
                    "vouch",
                    models.BooleanField(
                        default=False, verbose_name="the ministry vouches for these invoices"
                    ),
                ),
                (
                    "create_companies",
                    models.BooleanField(default=False, verbose_name="register unknown companies"),
                ),
                ("valid_only", models.BooleanField(default=False, verbose_name="valid rows only")),
                ("progress", models.FloatField(default=0)),
                ("question", models.JSONField(default=dict)),
                ("counts", models.JSONField(default=dict)),
                ("totals", models.JSONField(default=dict)),
                ("error", models.TextField(blank=True, verbose_name="error")),
                ("first_revision", models.BigIntegerField(null=True)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="uploaded"),
                ),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished")),
                (
                    "company",
                    models.ForeignKey(
                        help_text="Empty for the ministry's own imports.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="imports",
                        to="companies.company",
                        verbose_name="company",
                    ),
                ),
                (
                    "confirmed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="confirmed by",
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="uploaded by",
                    ),
                ),
                ("files", models.ManyToManyField(related_name="+", to="companies.storedfile")),
            ],
            options={
                "verbose_name": "import",
                "verbose_name_plural": "imports",
                "permissions": [("import_invoices", "Can import invoices for any company")],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="CreditNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("identity", models.CharField(editable=False, max_length=160, null=True)),
                ("number", models.CharField(max_length=64, verbose_name="number")),
                ("issue_date", models.DateField(verbose_name="issue date")),
                ("currency", models.CharField(max_length=3, verbose_name="currency")),
                ("face", models.BigIntegerField(verbose_name="face value")),
                (
                    "hold",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("corrected", "It corrects another invoice, or has been reversed"),
                            ("cancelled", "A list says that it is cancelled"),
                            ("accounting_only", "It is for accounting purposes only"),
                            ("negative_credit", "It is a credit note with a negative amount"),
                            ("other_payee", "It is payable to someone other than the supplier"),
                        ],
                        max_length=20,
                        verbose_name="held because",
                    ),
                ),
                ("withdrawn", models.BooleanField(default=False, verbose_name="withdrawn")),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="reported"),
                ),
                ("revision", models.BigIntegerField(default=0, editable=False)),
                (
                    "credited_number",
                    models.CharField(blank=True, max_length=64, verbose_name="credits invoice"),
                ),
                (
                    "used_before",
                    models.BigIntegerField(default=0, verbose_name="used before it was reported"),
                ),
                ("unassigned", models.BigIntegerField(verbose_name="waiting to be assigned")),
                (
                    "creditor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                        verbose_name="creditor",
                    ),
                ),
                (
                    "debtor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                        verbose_name="debtor",
                    ),
                ),
                (
                    "reported_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                        verbose_name="reported by",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to="invoices.import",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "credit note",
                "verbose_name_plural": "credit notes",
                "abstract": False,
                "default_permissions": ["view"],
                "constraints": [
                    models.UniqueConstraint(fields=("identity",), name="creditnote_identity"),
                    models.CheckConstraint(
                        condition=models.Q(("face__gt", 0), ("face__lte", 1000000000000000)),
                        name="creditnote_face",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("debtor", models.F("creditor")), _negated=True),
                        name="creditnote_two_parties",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("identity", None), ("withdrawn", True)),
                            models.Q(("identity__isnull", False), ("withdrawn", False)),
                            _connector="OR",
                        ),
                        name="creditnote_identified",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("unassigned__gte", 0),
                            (
                                "unassigned__lte",
                                django.db.models.expressions.CombinedExpression(
                                    models.F("face"), "-", models.F("used_before")
                                ),
                            ),
                            ("used_before__gte", 0),
                        ),
                        name="credit_within_face",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="ImportRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("new", "New"),
                            ("confirms", "Confirms an invoice"),
                            ("payment", "Records a payment"),
                            ("unchanged", "Unchanged"),
                            ("higher", "Higher than in the books, left unchanged"),
                            ("holds", "Holds an invoice for the ministry"),
                            ("nothing_owed", "Nothing owed, left out"),
                            ("cancelled", "Cancelled, left out"),
                            ("withdrawn", "Withdrawn earlier, left out"),
                            ("conflict", "Conflict"),
                            ("wrong", "Wrong"),
                        ],
                        max_length=12,
                    ),
                ),
                ("file", models.TextField()),
                ("row", models.IntegerField(null=True)),
                ("message", models.TextField(blank=True)),
                ("cells", models.JSONField(default=list)),
                ("read", models.JSONField(default=dict)),
                ("existing", models.JSONField(default=dict)),
                (
                    "batch",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="rows",
                        to="invoices.import",
                    ),
                ),
            ],
            options={
                "default_permissions": [],
                "indexes": [models.Index(fields=["batch", "outcome"], name="import_row_outcome")],
            },
        ),
        migrations.CreateModel(
            name="Invoice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("identity", models.CharField(editable=False, max_length=160, null=True)),
                ("number", models.CharField(max_length=64, verbose_name="number")),
                ("issue_date", models.DateField(verbose_name="issue date")),
                ("currency", models.CharField(max_length=3, verbose_name="currency")),
                ("face", models.BigIntegerField(verbose_name="face value")),
                (
                    "hold",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("corrected", "It corrects another invoice, or has been reversed"),
                            ("cancelled", "A list says that it is cancelled"),
                            ("accounting_only", "It is for accounting purposes only"),
                            ("negative_credit", "It is a credit note with a negative amount"),
                            ("other_payee", "It is payable to someone other than the supplier"),
                        ],
                        max_length=20,
                        verbose_name="held because",
                    ),
                ),
                ("withdrawn", models.BooleanField(default=False, verbose_name="withdrawn")),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="reported"),
                ),
                ("revision", models.BigIntegerField(default=0, editable=False)),
                ("due_date", models.DateField(blank=True, null=True, verbose_name="due date")),
                ("face_known", models.BooleanField(default=True)),
                ("paid", models.BigIntegerField(default=0, verbose_name="paid")),
                ("credited", models.BigIntegerField(default=0, verbose_name="credited")),
                ("set_off", models.BigIntegerField(default=0, verbose_name="set off")),
                ("open_amount", models.BigIntegerField(verbose_name="open amount")),
                ("reserved", models.BigIntegerField(default=0, verbose_name="reserved")),
                ("debtor_agrees", models.BooleanField(default=False, verbose_name="the debtor agrees")),
                ("creditor_agrees", models.BooleanField(default=False, verbose_name="the creditor agrees")),
                ("vouched", models.BooleanField(default=False, verbose_name="the ministry vouches")),
                ("debtor_disputes", models.BooleanField(default=False, verbose_name="the debtor disputes")),
                (
                    "creditor_disputes",
                    models.BooleanField(default=False, verbose_name="the creditor disputes"),
                ),
                (
                    "debtor_excludes",
                    models.BooleanField(default=False, verbose_name="kept out by the debtor"),
                ),
                (
                    "creditor_excludes",
                    models.BooleanField(default=False, verbose_name="kept out by the creditor"),
                ),
                (
                    "state",
                    models.GeneratedField(
                        choices=[
                            ("reported", "Awaiting confirmation"),
                            ("confirmed", "Confirmed"),
                            ("disputed", "Disputed"),
                            ("held", "Held for the ministry"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        db_persist=True,
                        expression=models.Case(
                            models.When(then=models.Value("withdrawn"), withdrawn=True),
                            models.When(
                                models.Q(
                                    ("debtor_disputes", True), ("creditor_disputes", True), _connector="OR"
                                ),
                                then=models.Value("disputed"),
                            ),
                            models.When(models.Q(("hold", ""), _negated=True), then=models.Value("held")),
                            models.When(
                                models.Q(
                                    ("vouched", True),
                                    models.Q(("creditor_agrees", True), ("debtor_agrees", True)),
                                    _connector="OR",
                                ),
                                then=models.Value("confirmed"),
                            ),
                            default=models.Value("reported"),
                        ),
                        output_field=models.CharField(max_length=12),
                        verbose_name="state",
                    ),
                ),
                (
                    "creditor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="receivables",
                        to="companies.company",
                        verbose_name="creditor",
                    ),
                ),
                (
                    "debtor",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payables",
                        to="companies.company",
                        verbose_name="debtor",
                    ),
                ),
                (
                    "reported_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                        verbose_name="reported by",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to="invoices.import",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "invoice",
                "verbose_name_plural": "invoices",
                "permissions": [
                    ("manage_invoice", "Can vouch for, release, correct and withdraw any invoice")
                ],
                "abstract": False,
                "default_permissions": ["view"],
                "indexes": [
                    models.Index(
                        fields=[
                            "debtor",
                            "creditor",
                            "currency",
                            "withdrawn",
                            "source",
                            "issue_date",
                            "face",
                        ],
                        name="invoice_pair",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("identity",), name="invoice_identity"),
                    models.CheckConstraint(
                        condition=models.Q(("face__gt", 0), ("face__lte", 1000000000000000)),
                        name="invoice_face",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("debtor", models.F("creditor")), _negated=True),
                        name="invoice_two_parties",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("identity", None), ("withdrawn", True)),
                            models.Q(("identity__isnull", False), ("withdrawn", False)),
                            _connector="OR",
                        ),
                        name="invoice_identified",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("face__gte", models.F("open_amount")),
                            ("open_amount__gte", models.F("reserved")),
                            ("reserved__gte", 0),
                        ),
                        name="invoice_reserved_within_open",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("credited__gte", 0),
                            (
                                "open_amount",
                                django.db.models.expressions.CombinedExpression(
                                    django.db.models.expressions.CombinedExpression(
                                        django.db.models.expressions.CombinedExpression(
                                            models.F("face"), "-", models.F("paid")
                                        ),
                                        "-",
                                        models.F("credited"),
                                    ),
                                    "-",
                                    models.F("set_off"),
                                ),
                            ),
                            ("paid__gte", 0),
                            ("set_off__gte", 0),
                        ),
                        name="invoice_open_amount",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("reserved", 0), ("state", "confirmed"), _connector="OR"),
                        name="invoice_reserved_only_if_confirmed",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="InvoiceEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("confirmed", "Confirmed"),
                            ("unconfirmed", "Confirmation undone"),
                            ("disputed", "Disputed"),
                            ("resolved", "Dispute closed by the ministry"),
                            ("held", "Held for the ministry"),
                            ("released", "Released by the ministry"),
                            ("excluded", "Kept out of netting"),
                            ("included", "Let back into netting"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=12,
                        verbose_name="event",
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="time")),
                ("note", models.TextField(blank=True, verbose_name="reason")),
                (
                    "actor",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "company",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                    ),
                ),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="invoices.invoice",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="invoices.import",
                    ),
                ),
            ],
            options={
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="LedgerEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("payment", "Payment"), ("credit", "Credit"), ("set_off", "Set-off")],
                        max_length=8,
                        verbose_name="kind",
                    ),
                ),
                ("amount", models.BigIntegerField(verbose_name="amount")),
                (
                    "date",
                    models.DateField(
                        db_index=True, default=django.utils.timezone.localdate, verbose_name="date"
                    ),
                ),
                ("reference", models.CharField(blank=True, max_length=200, verbose_name="reference")),
                ("key", models.UUIDField(editable=False, null=True)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="recorded"),
                ),
                (
                    "actor",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="person",
                    ),
                ),
                (
                    "company",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="companies.company",
                        verbose_name="recorded by",
                    ),
                ),
                (
                    "credit_note",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="invoices.creditnote",
                        verbose_name="credit note",
                    ),
                ),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="invoices.invoice",
                        verbose_name="invoice",
                    ),
                ),
                (
                    "reverses",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversal",
                        to="invoices.ledgerentry",
                        verbose_name="reverses",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="invoices.import",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "ledger entry",
                "verbose_name_plural": "ledger entries",
                "default_permissions": ["view"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("key__isnull", False)), fields=("key",), name="entry_key"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("kind__in", ["payment", "credit", "set_off"])), name="entry_kind"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("amount__gt", 0), ("reverses", None)),
                            models.Q(("amount__lt", 0), ("reverses__isnull", False)),
                            _connector="OR",
                        ),
                        name="entry_sign",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("credit_note__isnull", False), ("kind", "credit")),
                            models.Q(models.Q(("kind", "credit"), _negated=True), ("credit_note", None)),
                            _connector="OR",
                        ),
                        name="entry_credit_has_note",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Tombstone",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("identity", models.CharField(db_index=True, max_length=160)),
                (
                    "invoice",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="invoices.invoice",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="invoices.import",
                    ),
                ),
            ],
            options={
                "default_permissions": [],
            },
        ),
    ]
