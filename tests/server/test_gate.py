def test_a_token_is_needed(service):
    assert service.client().get("/api/v1/openapi.json").status_code == 401
    assert service.as_role("viewer").get("/api/v1/openapi.json").status_code == 200


def test_a_real_one(serve):
    served = serve()
    assert served.as_role("viewer").get("/api/v1/openapi.json").status_code == 200
    served.process.stop()
