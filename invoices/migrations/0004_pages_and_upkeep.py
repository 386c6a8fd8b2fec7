import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("companies", "0005_pages_and_upkeep"),
        ("invoices", "0003_carry_amounts_into_words"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ImportStep",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        choices=[
                            ("saved", "Saved"),
                            ("answered", "Answered"),
                            ("undone", "Undone"),
                            ("failed", "Failed"),
                        ],
                        max_length=8,
                    ),
                ),
                ("work", models.JSONField()),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.CreateModel(
            name="PackedRows",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("are_rejected", models.BooleanField()),
                ("packed", models.BinaryField()),
            ],
            options={
                "default_permissions": [],
            },
        ),
        migrations.AddField(
            model_name="tombstone",
            name="without_series",
            field=models.CharField(blank=True, db_index=True, max_length=1200),
        ),
        migrations.AlterField(
            model_name="creditnote",
            name="identity",
            field=models.CharField(editable=False, max_length=1200, null=True),
        ),
        migrations.AlterField(
            model_name="invoice",
            name="identity",
            field=models.CharField(editable=False, max_length=1200, null=True),
        ),
        migrations.AlterField(
            model_name="tombstone",
            name="identity",
            field=models.CharField(db_index=True, max_length=1200),
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(
                condition=models.Q(("state", "confirmed"), _negated=True),
                fields=["state"],
                name="invoice_unconfirmed",
            ),
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(
                condition=models.Q(("currency", "RON"), _negated=True),
                fields=["currency"],
                name="invoice_foreign",
            ),
        ),
        migrations.AddField(
            model_name="importstep",
            name="actor",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="importstep",
            name="batch",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="steps",
                to="invoices.import",
            ),
        ),
        migrations.AddField(
            model_name="packedrows",
            name="batch",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="packed_rows", to="invoices.import"
            ),
        ),
        migrations.AddIndex(
            model_name="importstep",
            index=models.Index(fields=["batch", "cause"], name="import_step_cause"),
        ),
    ]
