from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("invoices", "0003_carry_amounts_into_words"),
    ]

    operations = [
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
    ]
