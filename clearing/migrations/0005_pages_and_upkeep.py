from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("clearing", "0004_seal_existing_rows"),
    ]

    operations = [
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
    ]
