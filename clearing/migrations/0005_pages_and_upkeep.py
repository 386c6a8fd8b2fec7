import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("clearing", "0004_seal_existing_rows"),
        ("companies", "0005_pages_and_upkeep"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BookingMark",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("through", models.BigIntegerField()),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="MoneyReading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("taken_at", models.DateTimeField()),
                ("totals", models.JSONField()),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="Prospect",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("unclaimed", "Has not joined"),
                            ("silent", "Does not answer"),
                            ("unconfirming", "Has invoices to confirm"),
                        ],
                        max_length=12,
                    ),
                ),
                ("waiting", models.BigIntegerField()),
                ("unlocks", models.BigIntegerField()),
                ("circuit_count", models.IntegerField()),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="ProspectList",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("currency", models.CharField(max_length=3, unique=True)),
                ("made_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("max_length", models.SmallIntegerField()),
                ("together", models.BigIntegerField()),
                ("unexamined", models.IntegerField()),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="RoundMap",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("currency", models.CharField(max_length=3)),
                ("drawn_from", models.CharField(max_length=60)),
                ("drawn_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("packed", models.BinaryField()),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="Summary",
            fields=[
                ("key", models.CharField(max_length=200, primary_key=True, serialize=False)),
                ("figures", models.JSONField(null=True)),
                ("as_of", models.DateTimeField(null=True)),
                ("books_version", models.CharField(blank=True, max_length=60)),
                ("seconds", models.FloatField(default=0)),
                ("wanted", models.BooleanField(default=False)),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="Timing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=20)),
                ("kind", models.CharField(blank=True, max_length=30)),
                ("bucket", models.SmallIntegerField()),
                ("count", models.BigIntegerField(default=0)),
                ("seconds", models.FloatField(default=0)),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.AddField(
            model_name="circuit",
            name="releasing",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="job",
            name="is_large",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="job",
            name="owner",
            field=models.CharField(blank=True, editable=False, max_length=30),
        ),
        migrations.AlterField(
            model_name="notice",
            name="kind",
            field=models.CharField(
                choices=[
                    ("proposed", "Proposed"),
                    ("reminder", "Reminder"),
                    ("partner_asks", "Partner Asks"),
                    ("ministry_asks", "Ministry Asks"),
                    ("extended", "Extended"),
                    ("settled", "Settled"),
                    ("ended", "Ended"),
                    ("replaced", "Replaced"),
                    ("statement", "Statement"),
                    ("reversed", "Reversed"),
                    ("to_confirm", "To Confirm"),
                    ("changed", "Changed"),
                    ("invited", "Invited"),
                    ("proposal_ended", "Proposal Ended"),
                ],
                max_length=20,
            ),
        ),
        migrations.AddIndex(
            model_name="circuit",
            index=models.Index(
                condition=models.Q(("releasing", True)), fields=["round"], name="circuit_releasing"
            ),
        ),
        migrations.AddField(
            model_name="bookingmark",
            name="company",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="companies.company"
            ),
        ),
        migrations.AddField(
            model_name="prospect",
            name="company",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="companies.company"
            ),
        ),
        migrations.AddField(
            model_name="prospect",
            name="listed_in",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="prospects",
                to="clearing.prospectlist",
            ),
        ),
        migrations.AddField(
            model_name="roundmap",
            name="round",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="maps",
                to="clearing.round",
            ),
        ),
        migrations.AddConstraint(
            model_name="timing",
            constraint=models.UniqueConstraint(fields=("name", "kind", "bucket"), name="timing_once"),
        ),
        migrations.AddConstraint(
            model_name="roundmap",
            constraint=models.UniqueConstraint(fields=("round", "currency"), name="one_map_per_currency"),
        ),
    ]
