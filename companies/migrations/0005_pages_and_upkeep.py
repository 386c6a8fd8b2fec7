from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("companies", "0004_insolvency_dates"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="company",
            index=models.Index(
                condition=models.Q(("status", "insolvent")),
                fields=["insolvent_since"],
                name="company_insolvent",
            ),
        ),
    ]
