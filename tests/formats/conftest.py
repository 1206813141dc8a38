import pytest


@pytest.fixture(scope="session")
def brahe():
    """An independent library, with UT1 = UTC and no polar motion."""
    import brahe.ccsds

    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    return brahe
