from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("clearing", "0004_seal_existing_rows"),
    ]

    operations = [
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
                "constraints": [
                    models.UniqueConstraint(fields=("name", "kind", "bucket"), name="timing_once")
                ],
            },
        ),
    ]
