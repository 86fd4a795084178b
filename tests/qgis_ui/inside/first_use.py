"""An engine of the wrong version, a failed installation, and then one that works."""

from desk import HOME, until

from roadwright_qgis.core import install
from roadwright_qgis.settings import own_folder, remember


def play(desk):
    page = desk.dock.first_use
    until(page.offer.isVisible)
    assert page.status.text() == "The engine is not installed yet."
    remember("engine", str(HOME / "old-roadwright"))
    page.again.click()
    until(page.offer.isVisible)
    assert "is version 0.0.1, and this plugin needs" in page.status.text()

    oldest, install.OLDEST = install.OLDEST, (3, 99)
    page.install.click()
    until(page.offer.isVisible)
    assert "needs Python 3.99 or later" in page.failure.toPlainText()
    assert page.failure.isVisible()

    install.OLDEST = oldest
    page.install.click()
    assert page.bar.isVisible()
    until(lambda: page.offer.isVisible() or not page.isVisible())
    assert desk.dock.study.isVisible(), page.failure.toPlainText()
    assert desk.session.service.engine[0] == str(own_folder("engine") / "bin" / "python")
